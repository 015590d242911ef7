"""GeoTIFFs as GIS programs store them: turned, in other systems, with files beside them, or of classes."""

from pathlib import Path

import numpy as np
import pyproj
import pytest

import wfcr

rasterio = pytest.importorskip("rasterio")
pytestmark = [pytest.mark.usefixtures("cli"), pytest.mark.filterwarnings("ignore::wfcr.InputWarning")]
X, Y = 500_000, 6_100_000
NORTH_UP = rasterio.Affine(250, 0, X - 2050, 0, -250, Y + 4050)


def write(values, grid=NORTH_UP, crs="EPSG:32632", **more):
    height, width = values.shape
    about = {
        "width": width,
        "height": height,
        "count": 1,
        "dtype": values.dtype,
        "crs": crs,
        "transform": grid,
    }
    with rasterio.open("r.tif", "w", driver="GTiff", **about, **more) as file:
        file.write(values, 1)


def read(**settings):
    Path("f.csv").write_text(
        f"kind,x,y\nsubstation,{X},{Y}\nturbine,{X + 2000},{Y}\nturbine,{X},{Y + 2000}\n"
    )
    return wfcr.read("f.csv", [(3, 1)], crs="EPSG:32632", raster="r.tif", **settings).raster


def with_a_barred_block():
    values = np.ones((24, 24), "float32")
    values[9:14, 11:13] = np.nan
    return values


def test_rows_from_south_to_north_are_the_same_cells():
    write(values := with_a_barred_block())
    north_up = read()
    write(values[::-1], rasterio.Affine(250, 0, X - 2050, 0, 250, Y - 1950))
    assert read() == north_up


@pytest.mark.parametrize(
    ("crs", "grid"),
    [
        ("EPSG:4326", rasterio.Affine(0.004, 0, 8.968, 0, -0.00225, 55.083)),
        ("EPSG:32632", NORTH_UP * rasterio.Affine.rotation(17, (12, 12))),
    ],
)
def test_every_point_of_a_barred_cell_is_barred_after_reprojection(crs, grid):
    write(with_a_barred_block(), grid, crs)
    to_farm = pyproj.Transformer.from_crs(crs, "EPSG:32632", always_xy=True).transform
    cells = np.random.default_rng(0).uniform((10, 8), (14, 15), (20_000, 2))
    is_bare = np.isnan(read().at(np.column_stack(to_farm(*(grid * cells.T)))))
    margin = np.minimum(cells - (11, 9), (13, 14) - cells).min(axis=1)
    assert is_bare[margin > 0].all() and not is_bare[margin < -0.2].any()


def test_a_mask_and_metadata_beside_the_file_count():
    values = np.full((24, 24), 10, "uint8")
    values[10, 11] = 99
    write(values)
    Path("r.tif.aux.xml").write_text(
        '<PAMDataset><PAMRasterBand band="1"><NoDataValue>99</NoDataValue><Scale>0.2</Scale>'
        "</PAMRasterBand></PAMDataset>"
    )
    assert (read().cells_without_data, read().least) == (1, pytest.approx(2))
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False), rasterio.open("r.tif", "r+") as file:
        file.write_mask(np.arange(24 * 24).reshape(24, 24) != 12 * 24 + 12)
    assert Path("r.tif.msk").exists() and read().cells_without_data == 2
    Path("r.tif.msk").write_text("<VRTDataset/>")
    with pytest.raises(wfcr.InputError, match="no TIFF"):
        read()


def test_a_system_that_has_no_place_on_earth_is_refused():
    write(np.ones((24, 24), "uint8"), crs='LOCAL_CS["Site grid",UNIT["metre",1]]')
    with pytest.raises(wfcr.InputError, match="can't be placed on Earth"):
        read()


def test_classes_and_ranges_become_factors():
    values = np.full((24, 24), -20, "int16")
    values[10, 11:15] = -5, 0, 7, -999
    write(values, nodata=-999)
    with pytest.raises(wfcr.InputError, match="--raster-classes"):
        read()
    Path("c.csv").write_text("value,from,to,factor\n,,-5,1\n,-5,5,1.5\n0,,,3\n,5,,barred\nnodata,,,2\n")
    cells = np.column_stack(NORTH_UP * (np.arange(10.5, 15), np.full(5, 10.5)))
    mapping = {(None, -5): 1, (-5, 5): 1.5, 0: 3, (5, None): None, "nodata": 2}
    for classes in ("c.csv", mapping):
        assert read(raster_classes=classes).at(cells) == pytest.approx([1, 1.5, 3, np.nan, 2], nan_ok=True)
    with pytest.raises(wfcr.InputError, match="no factor for the values 7"):
        read(raster_classes={(-20, 0): 1})
    with pytest.raises(wfcr.InputError, match="overlap"):
        read(raster_classes={(-20, 5): 1, (0, 9): 2})


def test_a_raster_that_looks_like_classes_is_refused():
    write(np.random.default_rng(0).choice(np.array([11, 41, 82], "uint8"), (24, 24)))
    with pytest.raises(wfcr.InputError, match="11, 41, 82 look like classes"):
        read()
