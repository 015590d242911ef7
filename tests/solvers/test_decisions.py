"""Choosing substations and cable types, and true link costs, against enumeration."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from farms import SHARED, assert_agrees, cheapest, layouts, needs_shared, small_farm

import wfcr
from wfcr.core.judge.audit import audit

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
RULES = (
    (),
    ("radial",),
    ("ring",),
    ("balanced",),
    ("branch price",),
    ("longest",),
    ("usage",),
    ("required",),
)


def with_choices(seed):
    random = np.random.default_rng(seed)
    farm = small_farm(seed, *RULES[seed % len(RULES)], turbines=5)
    n, changes = farm.turbine_count, {}
    if seed % 3 != 1:
        points = [*farm.substations, *random.uniform(0, 1600, (4 - farm.substation_count, 2)).round()]
        changes |= {"substations": points, "substation_names": None, "max_substations": 1 + seed // 3 % 2}
        changes |= {"max_feeders": 3, "max_load": None if seed % 5 else int(0.7 * farm.total_load) + 1}
        changes["substation_prices"] = random.uniform(0, 3e5, 4) if seed % 4 else None
    if seed % 3:
        cables = [*farm.cables, wfcr.Cable(1, 70, name="thin"), wfcr.Cable(n, 450, name="thick")]
        prices = random.uniform(0, 9e4, len(cables)) * (seed % 2)
        changes["cables"] = [
            replace(cable, fixed_price=price) for cable, price in zip(cables, prices, strict=True)
        ]
        changes["max_cable_types"] = 1 + seed // 6 % 2
    return farm.replace(**changes)


def by_enumeration(problem):
    """Every set of cables, and every layout on them, with the substations that it uses."""
    best, n = math.inf, problem.turbine_count
    plain = problem.replace(max_substations=None, substation_prices=None, max_cable_types=None)
    sizes = range(1, problem.cable_type_limit + 1) if problem.chooses_cables else [len(problem.cables)]
    for cables in (own for size in sizes for own in itertools.combinations(problem.cables, size)):
        if problem.topology != "ring" or any(cable.max_usage is None for cable in cables):
            fixed = sum(cable.fixed_price or 0 for cable in cables)
            case = plain.replace(cables=[replace(cable, fixed_price=None) for cable in cables])
            if all(cable.max_usage is not None for cable in cables):
                continue  # three links at most
            for cost, successor, _ in layouts(case, limit := [best - fixed]):
                if len(used := {node - n for node in successor if node >= n}) <= problem.substation_limit:
                    best = min(
                        best, cost + fixed + sum((problem.substation_prices or [0] * 4)[k] for k in used)
                    )
                    limit[0] = best - fixed
    return best


@pytest.mark.parametrize("seed", range(22))
def test_choices_agree_with_enumeration(seed, monkeypatch, tmp_path):
    problem = with_choices(seed)
    assert_agrees(
        result := wfcr.solve(problem, gap=1e-7, out=tmp_path / "r.json"), expected := by_enumeration(problem)
    )
    assert wfcr.read_result(tmp_path / "r.json").problem.same_as(problem) and not (
        result.links and audit(result)
    )
    assert_agrees(wfcr.solve(problem, ("flow", "loads")[seed // 8 % 2], gap=1e-7), expected)
    monkeypatch.setattr("wfcr.matheuristics.proving.stages._MOST_CASES", 0)  # one tree, on the rows
    assert_agrees(wfcr.solve(problem, gap=1e-7), expected)


@pytest.mark.parametrize("rule", ["obstacle", "clearance", "fewest feeders"])
def test_cases_and_rows_agree_where_the_candidates_shape_the_links(rule, monkeypatch):
    for seed in range(0, 8, 2):
        problem = wfcr.studies.with_candidates(
            small_farm(seed, rule, turbines=7), 3, max_substations=1 + seed // 4
        )
        by_cases = wfcr.solve(problem, gap=1e-7)
        with monkeypatch.context() as patch:
            patch.setattr("wfcr.matheuristics.proving.stages._MOST_CASES", 0)
            assert_agrees(by_cases, wfcr.solve(problem, gap=1e-7).cost or math.inf)


def test_other_methods_honour_a_choice_or_refuse_it_by_name():
    problem = wfcr.studies.with_candidates(wfcr.instances.grid(3, 4), 5)
    assert (
        len(
            {link.target for link in wfcr.solve(problem, "sectors", iterations=3).links}
            & set(problem.substation_names)
        )
        == 1
    )
    with pytest.raises(wfcr.InputError, match="vns can't honour: a choice of substations"):
        wfcr.solve(problem, "vns")


def with_link_costs(seed):
    random = np.random.default_rng(seed)
    farm = small_farm(seed, *[(), ("ring",), ("obstacle",), ("radial",)][seed % 4], turbines=5)
    lengths = np.triu(
        random.integers(100, 2000, (len(farm.nodes),) * 2) / (random.random((len(farm.nodes),) * 2) > 0.15), 1
    )
    return farm.replace(
        cables=[(farm.capacity, 100)],
        depths=random.uniform(10, 60, len(farm.nodes)),
        slack=0.04,
        termination_price=9000,
        zones=[(shapely.box(310, 290, 1230, 870).exterior.coords, 2.5)],
        priced_lines=[([(-100, 730), (900, 610), (2100, 1290)], 70_000)],
        link_lengths=lengths + lengths.T if seed % 3 == 2 else None,
    )


def plain_price(problem, a, b):
    route = shapely.LineString(problem.links.path(a, b))
    laid = 1.04 * (route.length if problem.link_lengths is None else problem.link_lengths[a, b])
    hard = route.intersection(shapely.Polygon(problem.zones[0][0])).length / route.length
    meetings = route.intersection(shapely.LineString(problem.priced_lines[0][0]))
    crossings = 0 if meetings.is_empty else shapely.get_num_geometries(meetings)
    return 100 * (laid * (1 + 1.5 * hard) + problem.depths[a] + problem.depths[b]) + 9000 + 70_000 * crossings


@pytest.mark.filterwarnings("ignore:divide by zero")
@pytest.mark.parametrize("seed", range(18))
def test_true_link_costs_agree_with_enumeration(seed, tmp_path):
    problem = with_link_costs(seed)
    every = ([*enumerate(successor), *ties] for _, successor, ties in layouts(problem))
    prices = {
        (a, b): plain_price(problem, a, b) for a in range(5) for b in range(len(problem.nodes)) if a != b
    }
    expected = min((sum(map(prices.get, links)) for links in every), default=math.inf)
    for method in ("exact", ("flow", "loads")[seed % 2]):
        assert_agrees(result := wfcr.solve(problem, method, gap=1e-7, out=tmp_path / "r.json"), expected)
    assert not wfcr.read_result(tmp_path / "r.json").faults
    assert (wfcr.solve(problem, "vns", iterations=20).cost or math.inf) >= expected * (1 - 1e-9)
    assert not result.links or result.cost_parts["terminations"] == 9000 * len(result.links)


def test_link_lengths_as_a_matrix_as_pairs_and_as_files(cli):
    farm = wfcr.Problem(
        [(0, 100), (100, 100), (200, 0)],
        [(0, 0)],
        [(3, 1)],
        turbine_names=["a", "b", "c"],
        substation_names=["s"],
    )
    pairs = [("a", "b", 5), ("c", "b", 7), ("s", "c", 1), ("a", "s", 90)]
    matrix = [[0, 5, None, 90], [5, 0, 7, math.inf], [None, None, 0, 1], [90, math.nan, 1, 0]]
    assert {wfcr.solve(farm.replace(link_lengths=given)).cost for given in (pairs, matrix)} == {13}
    wfcr.write_problem(farm, "farm.json")
    for text in (
        "From;To;Length (km)\na;b;0,005\nc;b;0,007\ns;c;0,001",
        ",s,c,b,a\ns,0,1,,\nc,1,0,7,\nb,,7,0,5\na,,,5,0",
    ):
        with open("lengths.csv", "w") as file:
            file.write(text)
        assert "13.0000" in cli("solve", "farm.json", "--link-lengths", "lengths.csv")[1]
    assert wfcr.evaluate(farm.replace(link_lengths=pairs), [("a", "c"), ("b", "c"), ("c", "s")]).faults == (
        "a → c is not among the link lengths",
    )
    with pytest.raises(wfcr.InputError, match="between a and b is 5 one way and 6 the other"):
        farm.replace(link_lengths=[*pairs, ("b", "a", 6)])


@pytest.mark.parametrize("seed", range(12))
def test_whole_costs_round_the_bound_up_and_no_further(seed):
    random = np.random.default_rng(seed)
    farm, lengths = small_farm(seed, "crossings allowed", turbines=5), random.integers(1, 9, (8, 8))
    size = len(farm.nodes)
    problem = farm.replace(
        cables=[(farm.capacity, 1)], link_lengths=np.minimum(lengths, lengths.T)[:size, :size]
    )
    costs = [
        sum(problem.link_lengths[link] for link in enumerate(successor))
        for _, successor, _ in layouts(problem)
    ]
    assert_agrees(wfcr.solve(problem, gap=0), min(costs, default=cheapest(problem)))


@needs_shared
def test_a_capacitated_spanning_tree_has_its_published_optimum():
    turns = np.linspace(0, 6, 81)
    points, lengths = (
        np.column_stack([np.cos(turns), np.sin(turns)]),
        np.loadtxt(SHARED / "data/cmst/te80-1.txt"),
    )
    problem = wfcr.Problem(points[:80], points[80:], [(5, 1)], link_lengths=lengths, crossing_price=0)
    assert_agrees(wfcr.solve(problem, time_limit=None), 2544)
