import pytest
import shapely
from gis_files import geojson

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


def test_a_drawn_feeder_does_not_serve_turbines_that_have_a_string(tmp_path):
    problem = wfcr.Problem([(0, 800), (0, 1600), (0, 2400)], [(0, 0)], [(2, 1)])
    lines = [shapely.LineString([(0, 0), (0, end)]) for end in (2400, 1600)]
    result = wfcr.evaluate(problem, geojson(tmp_path / "l.geojson", *((line, {}) for line in lines)))
    assert not result.faults and result.layout.successor.tolist() == [3, 0, 3]
