import zipfile

import pytest
import shapely
from gis_files import geojson

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


@pytest.mark.parametrize("name", ["f.kml", "f.kmz", "f.gpkg", "f.osm"])
def test_no_other_driver_opens_a_file_whatever_it_begins_with(name, tmp_path):
    other = geojson(tmp_path / "other.geojson", (shapely.Point(8, 55), {}), (shapely.Point(8, 55.01), {}))
    layer = f"<OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>"
    for text in (f"<OGRVRTDataSource>{layer}</OGRVRTDataSource>", "<?a?><!---->" * 300, other.read_text()):
        if name.endswith("kmz"):
            with zipfile.ZipFile(tmp_path / name, "w") as archive:
                archive.writestr("doc.kml", text)
        else:
            (tmp_path / name).write_text(text)
        with pytest.raises(wfcr.InputError, match="GDAL says: "):
            wfcr.read(tmp_path / name, capacity=1, substations=[(8, 54.99)])


@pytest.mark.parametrize("name", ["new!site.gpkg", "a;b.kml"])
def test_a_path_is_only_a_path(name, tmp_path, monkeypatch):
    (folder := tmp_path / "urgent!").mkdir()
    monkeypatch.chdir(tmp_path)
    problem = wfcr.Problem([(8, 55.01)], [(8, 55)], [(1, 1)], crs="EPSG:4326")
    wfcr.solve(problem).save(folder / name)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [folder / name]
    assert wfcr.read(folder / name, capacity=1).turbine_count == 1
