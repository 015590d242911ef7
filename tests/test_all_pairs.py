"""Every rule works with every other, but for the pairs that have no meaning."""

import itertools
import math
import re
from pathlib import Path

import numpy as np
import pytest

import wfcr
from wfcr.core.problem.together import MEANINGLESS
from wfcr.core.rules.definitions import rules_in_use
from wfcr.core.rules.rule import Rule

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
WIDEST_GAP = 0.1  # with bends, whose bound prices no detour
WIDEST_GAP_ON_A_RASTER = 0.45  # and takes the raster's least factor for every metre
TURBINES = np.array([(0, 800), (700, 900), (1400, 1000), (300, 1600), (1100, 1700), (-500, 300)])
NODES = np.vstack([TURBINES, [(600, 0), (2000, 300)]])
CABLE = {"resistance": 0.1, "insulation_loss": 50}
CABLES = [wfcr.Cable(2, 100, **CABLE), wfcr.Cable(4, 150, **CABLE), wfcr.Cable(6, 260, **CABLE)]
RULES = {
    "radial": {"topology": "radial"},
    "ring": {"topology": "ring"},
    "fully_rated": {"topology": "ring", "fully_rated": True},
    "usage": {"cables": [*CABLES, wfcr.Cable(4, 90, 2, **CABLE)]},
    "power": {"power": [1, 2, 1, 1, 1, 1]},
    "max_load": {"max_load": [7, 3]},
    "max_feeders": {"max_feeders": [3, 2]},
    "min_feeders": {"min_feeders": 3},
    "min_feeder_load": {"min_feeder_load": 2},
    "max_in_links": {"max_in_links": 1},
    "forbidden": {"forbidden_links": [(3, 4)]},
    "border": {
        "border": [
            (-900, -400),
            (2400, -400),
            (2400, 2100),
            (750, 2100),
            (700, 1500),
            (650, 2100),
            (-900, 2100),
        ]
    },
    "balanced": {"balanced": True},
    "branch_price": {"branch_price": 20_000},
    "required": {"required_links": [(0, 1)]},
    "crossing_price": {"crossing_price": 5000},
    "max_link_length": {"max_link_length": 1500},
    "clearance": {"clearance": 100},
    "bends": {"bends": True},
    "obstacles": {"obstacles": [[(550, 350), (800, 350), (800, 500), (550, 500)]]},
    "steiner_points": {"steiner_points": [(880, 420)]},
    "losses": {"losses": wfcr.Losses([(0.5, 0), (0.5, 80)], value_per_watt=5)},
    "outages": {"outages": wfcr.Outages(0.008, 1440, 0.45, value_per_watt=5), "ratings": 8},
    "substations": {"max_substations": 1, "substation_prices": [9000, 100]},
    "cable types": {"max_cable_types": 1},
    "depths": {"depths": np.arange(8) * 5, "slack": 0.03, "termination_price": 700},
    "zones": {"zones": [([(-100, 200), (450, 200), (450, 600), (-100, 600)], 4)]},
    "priced_lines": {"priced_lines": [([(1000, 700), (1100, 1300)], 30_000)]},
    "cheapest_ways": {"cheapest_ways": True, "zones": [([(900, 1100), (1300, 1100), (1100, 1500)], 5)]},
    "raster": {"raster": {"factors": [[1, 2, 1], [1, 3, 1.5]], "bounds": (-900, -400, 2400, 2100)}},
    "link_lengths": {"link_lengths": np.abs(NODES[:, None] - NODES).sum(axis=2)},
    "sites": {"turbine_values": [3e5, 2e5, 1e5, 4e5, 2e5, 1e4], "max_turbines": 5},
    "constraints": {"constraints": {"rows": [{"name": "r", "upper": 0, "terms": [["link", 3, 0, 1]]}]}},
}
# A problem has one topology.
PAIRS = [
    pair
    for pair in itertools.combinations(RULES, 2)
    if pair not in (("radial", "ring"), ("radial", "fully_rated"))
]


@pytest.fixture(autouse=True)
def few_waypoints(monkeypatch):
    monkeypatch.setattr("wfcr.core.problem.link_costs._LATTICE", (200, 200))
    monkeypatch.setattr("wfcr.core.geometry.waypoints._ALONG_EDGES", 12)


@pytest.mark.parametrize("pair", PAIRS, ids="+".join)
def test_two_rules_work_together(pair, tmp_path):
    first, second = RULES[pair[0]], RULES[pair[1]]
    arguments = {"cables": CABLES} | first | second
    if "zones" in first and "zones" in second:
        arguments["zones"] = first["zones"] + second["zones"]
    else:
        assert all(first[name] == second[name] for name in first.keys() & second.keys())
    if pair in MEANINGLESS:
        with pytest.raises(wfcr.InputError, match="can't be combined"):
            wfcr.Problem(TURBINES, NODES[6:], **arguments)
        return
    problem = wfcr.Problem(TURBINES, NODES[6:], **arguments)
    method = "flow" if "steiner_points" in pair else "exact"
    if pair == ("crossing_price", "steiner_points"):  # no method proves this pair
        assert wfcr.solve(problem, "sectors").status == "feasible"
        return
    result = wfcr.solve(problem, method, out=tmp_path / "r.json")
    widest_gap = WIDEST_GAP_ON_A_RASTER if problem.raster else WIDEST_GAP
    assert result.status == "optimal" or (problem.bends and result.gap < widest_gap)
    if method == "exact" and rules_in_use(problem) <= Rule.design():  # a model that shares no search with it
        assert (
            result.cost == pytest.approx(wfcr.solve(problem, "loads").cost, rel=2e-4) or problem.sizes_rings
        )
    stored = wfcr.read_result(tmp_path / "r.json")
    assert not stored.faults and stored.problem.same_as(problem)
    for freedom, without in (("bends", False), ("steiner_points", ()), ("cheapest_ways", None)):
        if freedom in pair:
            stricter = wfcr.solve(problem.replace(**{freedom: without}), method)
            assert result.cost <= (stricter.cost or math.inf) * (1 + 1e-4)


def test_the_manual_lists_the_pairs_that_have_no_meaning():
    text = (Path(__file__).parents[1] / "docs" / "problem.md").read_text(encoding="utf-8")
    assert set(re.findall(r"^\| `(\w+)` with `(\w+)` \|", text, re.MULTILINE)) == set(MEANINGLESS)
