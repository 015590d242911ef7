import json
import shutil

import netCDF4
import numpy as np
import pytest
from farms import SHARED, needs_shared

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


def test_a_windio_grid_gives_the_depths_or_is_refused(tmp_path):
    farm = {
        "layouts": [{"coordinates": {"x": [0], "y": [1000]}}],
        "electrical_substations": [{"coordinates": {"x": [0], "y": [0]}}],
    }
    grid = {"x": [-10, 10], "y": [0, 500, 2000], "depth": [[20, 20], [30, 30], [60, 60]]}
    (path := tmp_path / "f.yaml").write_text(json.dumps({"wind_farm": farm, "site": {"bathymetry": grid}}))
    assert wfcr.read(path, capacity=1).depths == (40, 20)
    path.write_text(path.read_text().replace("2000", "900"))
    with pytest.raises(wfcr.InputError, match=r"it has no depth at 1 of.*--water-depth"):
        wfcr.read(path, capacity=1)
    assert wfcr.read(path, capacity=1, depths=30).depths == (30, 30)


@needs_shared
def test_the_grid_of_the_iea_plant_gives_depths_once_it_is_the_right_way_up(tmp_path):
    folder = shutil.copytree(SHARED / "data/iea-740", tmp_path / "iea", copy_function=shutil.copyfile)
    with pytest.raises(wfcr.InputError, match=r"filled with 70 m .*upside down"):
        wfcr.read(folder / "ROWP_Regular_System.yaml")
    with netCDF4.Dataset(folder / "Bathymetry.nc", "a") as grid:
        grid["y"][:] = grid["y"][::-1]
    depths = np.array(wfcr.read(folder / "ROWP_Regular_System.yaml").depths)
    assert len(depths) == 75 and 15 < depths.min() < depths.max() < 45
