import pickle

import numpy as np
import pytest

from wfcr.core.geometry import raster as module
from wfcr.core.geometry.raster import Raster
from wfcr.core.geometry.raster_sums import LaneSums

BOUNDS = (0, 0, 4000, 3000)


def rough_raster():
    factors = np.random.default_rng(0).uniform(1, 5, (300, 400))
    factors[200:203, 100:104] = np.nan
    return Raster(factors, BOUNDS)


def test_running_sums_weigh_what_the_cells_do_also_beside_missing_data_and_the_edge(monkeypatch):
    starts, ends = np.random.default_rng(1).uniform((-100, -100), (4100, 3100), (2, 2000, 2))
    starts[:300], ends[:300] = starts[:300].round(-1), ends[:300].round(-1)  # on the cells' corners
    ends[200:400, 0], ends[100:200, 1] = starts[200:400, 0], starts[100:200, 1]
    summed, mean = [], LaneSums.mean
    monkeypatch.setattr(LaneSums, "mean", lambda self, a, b: summed.append(len(a)) or mean(self, a, b))
    quick = rough_raster().along(starts, ends)
    assert sum(summed) > 1000 and np.isinf(quick).sum() > 100
    monkeypatch.setattr(module, "_LONG", np.inf)
    assert quick == pytest.approx(rough_raster().along(starts, ends), rel=1e-7)


def test_a_raster_goes_to_a_worker_without_its_running_sums():
    raster, ends = rough_raster(), np.array([[[100.0, 2000.0]], [[3900.0, 2900.0]]])
    weight = raster.along(*ends)
    packed = pickle.dumps(raster)
    assert len(packed) < 1.1 * raster.factors.nbytes
    assert pickle.loads(packed).along(*ends) == weight
