"""The engine's own parts: each can be switched off, and each acts."""

import csv
import json
import math
from functools import cache

import pytest
from farms import assert_agrees, cheapest, farms_where_crossing_pays, middling_farm, small_farm
from proofs import CUTS, ROUTE_PRICERS, certified, search_alone

import wfcr
from wfcr import verify
from wfcr.cli import main
from wfcr.methods import Exact

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
OPTIONAL = [part.name for part in Exact.parts if part.optional]
HEURISTICS = [part.name for part in Exact.parts if part.kind == "heuristic"]
FARM = wfcr.instances.cazzaro(20, seed=1).replace(cables=[(2, 430), (5, 610)], max_feeders=5)


@cache
def small_cases():
    rules = [[], ["radial"], ["ring"], ["usage"], ["balanced"], ["ring", "obstacle"]]
    farms = [small_farm(seed + 1, *rules[seed % 6], turbines=6) for seed in range(9)]
    return [(farm, cheapest(farm)) for farm in (*farms, farms_where_crossing_pays(6)[0])]


@pytest.mark.parametrize("name", OPTIONAL)
def test_with_any_one_part_off_the_optimum_is_the_same(name):
    for problem, optimum in small_cases():
        result = wfcr.solve(problem, gap=1e-7, without=[name], params={"ng-subtrees.delay": 0})
        assert_agrees(result, optimum)
        assert name not in result.statistics.get("plugins", {})


def test_with_all_parts_off_the_optimum_is_the_same():
    for problem, optimum in small_cases():
        assert_agrees(wfcr.solve(problem, gap=1e-7, without=OPTIONAL), optimum)


def only(name):
    return {"without": [other for other in HEURISTICS if other not in (name, "sweep")]}


LARGER = wfcr.instances.cazzaro(30, seed=1).replace(cables=[(3, 100), (6, 140)], max_feeders=6)
CROSSING = farms_where_crossing_pays(6)[0]
PARITY = wfcr.Problem(
    [(1000, 0), (700, 700), (-1000, 100), (-700, -700)], [(0, 0)], [(5, 1)], power=[2, 4, 3, 1], max_feeders=2
)
BENT = LARGER.replace(bends=True)
ONE_LINK_LESS = {"rows": [{"name": "r", "upper": 0, "terms": [["link", 3, 0, 1]]}]}  # so there are no cases
OCCASIONS = {
    "trees": (LARGER, {"params": {"ng-subtrees.delay": 0, "learned-capacity.delay": 0}}),
    "strings on arcs": (LARGER.replace(topology="radial"), {"without": ROUTE_PRICERS}),
    "rings on arcs": (middling_farm(2), {"without": ROUTE_PRICERS}),
    "rings": (middling_farm(2), {"params": {"ng-routes.neighbours": 1}}),
    "more rings": (middling_farm(6), {"params": {"ng-routes.neighbours": 1}}),
    "no cuts": (
        wfcr.instances.cazzaro(12).replace(cables=FARM.cables, max_feeders=None),
        {"without": CUTS + ROUTE_PRICERS},
    ),
    "no rules": (CROSSING, {"without": [*CUTS, "edge", "load", "feeders"]}),
    "more rules": (
        LARGER.replace(balanced=True),
        {"without": ["sectors"], "params": {"rounding.head_start": 9}},
    ),
    "rebuilt trees": (
        wfcr.instances.cazzaro(40, seed=1).replace(cables=LARGER.cables, max_feeders=7),
        {
            "without": ["sectors", "route-dive"],
            "params": {"tree-rebuilding.head_start": 3, "partitioning.head_start": 3},
        },
    ),
    "priced crossings": (CROSSING.replace(crossing_price=10), {}),
    "balanced": (
        small_farm(2, "balanced", turbines=7).replace(max_feeders=None),
        {"without": ["capacity", "stars", "load-order", "sweep", "sectors"]},
    ),
    "cable types": (FARM.replace(max_cable_types=1, constraints=ONE_LINK_LESS), {}),
    "a draft": (
        LARGER.replace(forbidden_links=[("0", "30")]),
        {"start": [(k, 30) for k in range(30)], "without": ["sweep"], "params": {"repair.head_start": 5}},
    ),
    "in-links": (FARM.replace(branch_price=30_000, max_in_links=2), {"without": ["stars"]}),
    "a row in the way": (
        wfcr.Problem(
            [(1000, 0), (2000, 0), (1000, 900), (1000, -900)],
            [(0, 0)],
            [(3, 1)],
            required_links=[(1, 4), (0, 2)],
        ),
        {},
    ),
    "parity": (PARITY, {}),
    "bends": (CROSSING.replace(bends=True), {}),
    "bent strings": (BENT.replace(topology="radial"), {"without": ["sweep", "bent-sectors"]}),
    "bent trees": (BENT, {"without": ["sweep", "bent-routes", "sectors", "tree-rebuilding"]}),
    "sites": (FARM.replace(max_turbines=15), {}),
}


@cache
def counts_on(occasion):
    problem, options = OCCASIONS[occasion]
    return wfcr.solve(problem, gap=1e-7, iterations=200, **options).statistics["plugins"]


@pytest.mark.parametrize("part", [part for part in Exact.parts if part.counted], ids=lambda part: part.name)
def test_each_part_acts_on_some_farm(part):
    count = {"pricer": "calls", "branching": "splits", "heuristic": "layouts"}.get(part.kind, "added")

    def counts():
        yield from map(counts_on, OCCASIONS)
        for topology in ("branched", "radial", "ring") if part.kind == "heuristic" else ():
            problem = LARGER.replace(topology=topology)
            params = {f"{part.name}.head_start": 9} if "head_start" in part.parameters else {}
            yield wfcr.solve(problem, iterations=3, params=params, **only(part.name)).statistics["plugins"]

    assert any(own.get(part.name, {}).get(count) for own in counts())


def test_the_statistics_tell_the_root_the_tree_and_the_time():
    without = ["capacity", "learned-capacity", "ng-subtrees"]
    result = wfcr.solve(FARM, gap=1e-7, without=without, params={"sectors.head_start": 1})
    counted = result.statistics
    assert 0.8 * result.cost < counted["lp_bound"] < counted["root_bound"] < result.cost * (1 - 1e-6)
    splits = sum(own.get("splits", 0) for own in counted["plugins"].values())
    assert counted["nodes"] == 1 + 2 * splits > 1 and counted["pivots"] > 100
    stars = counted["plugins"]["stars"]
    assert stars["found"] >= stars["added"] >= stars["binding"] > 0 and stars["optional"]
    assert (
        0
        < counted["lp_seconds"] + sum(own["seconds"] for own in counted["plugins"].values())
        < result.seconds
    )
    gains = sum(own.get("gain", 0) for own in counted["plugins"].values())
    assert 0 < gains <= result.trace[0].cost - result.cost + 1e-6
    assert "stars" in str(counted) and "ng-routes" not in str(counted)


def test_the_lp_bound_is_that_of_the_lp_without_cuts():
    problem = FARM.replace(crossing_price=0)
    plain = wfcr.solve(problem, without=CUTS + ROUTE_PRICERS, iterations=1).statistics
    assert wfcr.solve(problem).statistics["lp_bound"] == pytest.approx(plain["root_bound"], rel=1e-7)


def test_statistics_are_stored_also_beside_a_certificate(tmp_path):
    result = wfcr.solve(FARM, out=tmp_path / "plain.json")
    assert wfcr.read_result(tmp_path / "plain.json").statistics == result.statistics
    result, files = certified(FARM, tmp_path, log=True)
    assert result.statistics["nodes"] and verify.main(files) == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"without": ["star"]}, "unknown part 'star'; these can be switched off: .*stars"),
        ({"without": ["no-crossing"]}, "no-crossing can't be switched off"),
        ({"without": "arcs"}, "arcs can't be switched off"),
        ({"without": 3}, "must be a list"),
        ({"params": {"stars.size": 1}}, "unknown parameter 'stars.size'; choose from .*ng-routes.neighbours"),
        ({"params": {"ng-routes.neighbours": 99}}, "must be at most"),
        ({"params": {"ng-routes.neighbours": "many"}}, "ng-routes.neighbours"),
        ({"params": [1]}, "must map names to values"),
        ({"plugins": [len]}, "a plug-in is a subclass"),
    ],
)
def test_wrong_switches_are_refused(options, message):
    with pytest.raises(wfcr.InputError, match=message):
        wfcr.solve(FARM, **options)


def test_a_parameter_of_a_part_that_is_off_is_named():
    with pytest.warns(wfcr.InputWarning, match="the parameter stars.delay has no effect"):
        wfcr.solve(CROSSING, without=["stars"], params={"stars.delay": 1})


PARAMETERS = [(part, name, known) for part in Exact.parts for name, known in part.parameters.items()]


@pytest.mark.parametrize(
    ("part", "name", "known"), PARAMETERS, ids=[f"{p.name}.{n}" for p, n, _ in PARAMETERS]
)
def test_no_parameter_at_its_limits_gives_a_wrong_optimum(part, name, known):
    most = 1000 if known.most is None else known.most
    for value in (False, True) if known.kind is bool else (known.kind(known.least), known.kind(most)):
        for problem, optimum in small_cases()[:3]:
            params = {"ng-subtrees.delay": 0, f"{part.name}.{name}": value}
            assert_agrees(wfcr.solve(problem, gap=1e-7, params=params), optimum)


def test_switches_reach_sub_searches_and_root_cuts(monkeypatch):
    monkeypatch.setattr("wfcr.solvers.branch_cut.cuts.stars.Stars.separate", lambda *_: 1 / 0)
    for method, options in (
        ("exact", {}),
        ("sectors", {}),
        ("hard-fixing", {}),
        ("loads", {"root_cuts": True}),
    ):
        settings = {"iterations": 3, "gap": 0.002 if method == "loads" else 1e-4, **options}
        assert not wfcr.solve(FARM, method, without=["stars"], **settings).message
        with pytest.warns(RuntimeWarning, match="ZeroDivisionError"):
            wfcr.solve(FARM, method, **settings)


def test_the_flags_and_the_log(tmp_path, capsys):
    wfcr.write_problem(FARM, farm := tmp_path / "farm.json")
    flags = ["--without", "capacity,ng-subtrees", "--without", "learned-capacity", "--param", "stars.delay=1"]
    for ending in ("json", "csv"):
        file = tmp_path / f"counts.{ending}"
        assert main(["solve", str(farm), *flags, "--log", "--statistics", str(file)]) == 0
        printed = capsys.readouterr().out
    counted = json.loads((tmp_path / "counts.json").read_text())
    assert "capacity" not in counted["plugins"] and "learned-capacity" not in counted["plugins"]
    assert printed.count("closed") + printed.count("split on") == counted["nodes"]
    assert printed.count("on arcs") > 3 and "bound" in printed.splitlines()[0]
    assert float(dict(csv.reader(file.read_text().splitlines()))["stars.added"]) > 0
    assert main(["methods", "exact"]) == 0
    listed = capsys.readouterr().out
    assert all(f"  {part.name} (" in listed for part in Exact.parts) and "ng-routes.neighbours" in listed


def test_only_exact_pricing_moves_the_bound():
    problem = middling_farm(2)
    optimum = wfcr.solve(problem, gap=1e-7).cost
    for steps in (0.01, 1):
        result = search_alone(problem, params={"enumeration.steps": steps, "enumeration.complete": 0})
        assert_agrees(result, optimum)
        assert max(step.bound or -math.inf for step in result.trace) <= optimum * (1 + 1e-9)
