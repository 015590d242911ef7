import pytest
from gis_files import NODES

import wfcr

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("c.cbl", "95 2 210"),
        ("c.csv", "95,2,210"),
        ("c.csv", "capacity,price\nturbines,EUR/km\n2.9,210000"),
        ("c.csv", "ampacity (A),voltage (V),cost (USD per linear foot)\n230,33,64.008"),
    ],
)
def test_cables_as_others_write_them(name, text, tmp_path):
    (tmp_path / "f.csv").write_text(NODES)
    (tmp_path / name).write_text(text)
    problem = wfcr.read(tmp_path / "f.csv", tmp_path / name, ratings=6)
    assert (problem.capacity, problem.prices[2]) == (2, pytest.approx(210))
