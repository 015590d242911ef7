import sys

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from rasterio.transform import Affine, from_bounds

import wfcr

X, Y = 430_000, 6_150_000
BOUNDS = X - 2000, Y - 2000, X + 3000, Y + 3000
FACTORS = np.repeat([[1.0] * 50 + [3.0] * 50], 100, axis=0)  # dearer east of X + 500


def read(folder, factors=FACTORS, grid=None, crs="EPSG:32632", farm_crs="EPSG:32632", **profile):
    wfcr.write_problem(wfcr.Problem([(X + 1000, Y)], [(X, Y)], [(1, 1)], crs=farm_crs), folder / "farm.json")
    shape = {"height": factors.shape[0], "width": factors.shape[1], "count": 1, "dtype": factors.dtype}
    grid = grid or from_bounds(*BOUNDS, *factors.shape[::-1])
    with rasterio.open(folder / "r.tif", "w", "GTiff", crs=crs, transform=grid, **shape, **profile) as file:
        file.write(factors, 1)
    classes = "none" if factors.dtype == "uint8" else None  # whole values are factors only if one says so
    return wfcr.read(folder / "farm.json", raster=folder / "r.tif", raster_classes=classes)


@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("form", ["plain", "bytes", "south up", "turned", "degrees", "no crs", "planar farm"])
def test_each_form_gives_the_same_ground(form, tmp_path):
    to_degrees = Transformer.from_crs(32632, 4326, always_xy=True)
    east, north = to_degrees.transform(X + 500, Y)
    given = {
        "bytes": {"factors": FACTORS.astype("uint8"), "nodata": 0, "compress": "lzw", "tiled": True},
        "south up": {"grid": Affine(50, 0, BOUNDS[0], 0, 50, BOUNDS[1])},
        "turned": {"factors": FACTORS.T.copy(), "grid": Affine(0, 50, BOUNDS[0], 50, 0, BOUNDS[1])},
        "degrees": {
            "crs": "EPSG:4326",
            "grid": from_bounds(east - 0.02, north - 0.01, east + 0.02, north + 0.01, 100, 100),
        },
        "no crs": {"crs": None},
        "planar farm": {"farm_crs": None},
    }
    result = wfcr.solve(read(tmp_path, **given.get(form, {})), out=tmp_path / "r.json")
    assert result.cost == pytest.approx(2000, rel=0.03)
    assert wfcr.read_result(tmp_path / "r.json").problem.same_as(result.problem)


def test_no_data_is_barred_with_a_warning(tmp_path):
    factors = FACTORS.copy()
    factors[57:63, 45:47] = -9999
    with pytest.warns(wfcr.InputWarning, match="12 cells of the raster have no data"):
        problem = read(tmp_path, factors, nodata=-9999)
    assert len(problem.links.path(0, 1)) > 2


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"grid": from_bounds(0, 0, 9, 9, 100, 100)}, "misses the farm"),
        ({"crs": "EPSG:4326", "grid": from_bounds(0, 0, 1, 1, 100, 100)}, "misses the farm"),
        ({"crs": "EPSG:4326", "farm_crs": None}, "give --crs"),
        ({"factors": FACTORS - 2}, "above 0, not -1"),
        ({"nodata": 3}, "no data at turbine 0"),
    ],
)
def test_a_raster_that_will_not_do_is_refused(given, cause, tmp_path):
    with pytest.raises(wfcr.InputError, match=f"r.tif: .*{cause}"):
        read(tmp_path, **given)


def test_size_damage_and_a_missing_library_get_a_message(tmp_path, monkeypatch):
    monkeypatch.setattr("wfcr.core.geometry.raster.MOST_CELLS", 100)
    with pytest.raises(wfcr.InputError, match="over 100; coarsen"):
        read(tmp_path)
    (tmp_path / "r.tif").write_text("<VRTDataset/>")
    with pytest.raises(wfcr.InputError, match="no GeoTIFF"):
        wfcr.read(tmp_path / "farm.json", raster=tmp_path / "r.tif")
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(wfcr.InputError, match=r"pip install .rasterio"):
        wfcr.read(tmp_path / "farm.json", raster=tmp_path / "r.tif")


def test_a_problem_file_may_be_large_for_its_raster(tmp_path, monkeypatch):
    wfcr.write_problem(
        problem := read(tmp_path, 1 + np.random.default_rng(0).random((100, 100))), tmp_path / "p.json"
    )
    monkeypatch.setattr("wfcr.io.read.text.decoding.MAX_FILE_BYTES", 1500)
    assert (tmp_path / "p.json").stat().st_size > 1500 and wfcr.read(tmp_path / "p.json").same_as(problem)
