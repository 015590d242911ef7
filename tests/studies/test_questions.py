"""Link prices, alternatives and trade-offs, each against exhaustive search."""

import itertools
import math
import pkgutil
from pathlib import Path

import numpy as np
import pandas
import pytest
from farms import assert_agrees, cheapest, layouts, small_farm, some_rules

import wfcr
from wfcr.studies import alternatives, link_prices, trade_off, what_if

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
CABLES = [wfcr.Cable(2, 100, resistance=0.5), wfcr.Cable(4, 160, resistance=0.1)]
LOSSES = wfcr.Losses([(1, 80)], energy_price=0.05)
OUTAGES = wfcr.Outages(0.008, 1440, 0.45, value_per_watt=5)
FARM = wfcr.instances.grid(2, 3).replace(cables=CABLES, max_feeders=None, losses=LOSSES)
FEEDERS_ONLY = wfcr.Layout([6] * 6)
SHAPES = ["radial", "ring", "required", "usage", "balanced", "obstacle", "branch price", "in-links"]


def edges(successor, ties=()):
    return frozenset(frozenset(pair) for pair in [*enumerate(successor), *ties])


def solvable_farm(seed, rule):
    farms = (small_farm(seed + 100 * k, *some_rules(seed, 1, rule), turbines=5) for k in itertools.count())
    return next(farm for farm in farms if cheapest(farm) < math.inf)


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(SHAPES)))
def test_link_prices_are_those_of_exhaustive_search(seed, rule):
    problem = solvable_farm(seed, rule)
    every = [(cost, edges(*layout)) for cost, *layout in layouts(problem)]
    result = wfcr.solve(problem, gap=1e-7)
    study = link_prices(result, gap=1e-7)
    assert len(study.table) == len(study.results) == len(result.links)
    for link, row in zip(result.links, study.table.itertuples(), strict=True):
        edge = frozenset(problem.node_numbers[name] for name in (row.source, row.target))
        price = min((cost for cost, built in every if edge not in built), default=math.inf) - result.cost
        assert (row.source, row.target) == (link.source, link.target)
        if not (row.status == "unknown" and rule == "obstacle" and price == math.inf):
            assert row.proved and row.price == pytest.approx(price, abs=1) and row.least_price <= price + 1


@pytest.mark.parametrize(("seed", "rule"), list(enumerate(SHAPES)))
def test_each_alternative_is_the_cheapest_that_differs_enough(seed, rule):
    problem, differ = solvable_farm(seed, rule), 1 + seed % 3
    left = [(cost, edges(*layout)) for cost, *layout in layouts(problem)]
    study = alternatives(problem, 5, differ, gap=1e-7)
    for result in study.results:
        assert (result.cost or math.inf) == pytest.approx(min((cost for cost, _ in left), default=math.inf))
        if result.links:
            built = edges(result.layout.successor.tolist(), result.layout.ties)
            left = [(cost, other) for cost, other in left if len(built - other) >= differ]
    assert len(study.results) == 5 or not left
    assert study.table.proved[study.table.cost.notna()].all()


def exhaustive_front(problem, against):
    """Each layout with each choice of cables. The figures are worked out from first principles."""
    points = set()
    for _, successor, ties in layouts(problem):
        loads = [0] * problem.turbine_count
        for node in range(problem.turbine_count):
            while node < problem.turbine_count:
                loads[node] += 1
                node = successor[node]
        links = [*zip(enumerate(successor), loads, strict=True), *((tie, 0) for tie in ties)]
        choices = []
        for (a, b), load in links:
            metres = math.dist(problem.nodes[a], problem.nodes[b])
            figures = {"length": metres, "feeders": b >= problem.turbine_count}
            figures["lost_energy"] = metres / 1000 * 0.008 * 1440 * load * 8 * 0.45
            choices.append([
                (metres * cable.price, figures.get(against, metres * LOSSES.price(cable, load)))
                for cable in CABLES if cable.capacity >= load
            ])  # fmt: skip
        points |= {tuple(np.sum(chosen, axis=0).round(6)) for chosen in itertools.product(*choices)}
    front = []
    for cost, figure in sorted(points):
        if not front or figure < front[-1][1] * (1 - 1e-5):
            front.append((cost, figure))
    return front


@pytest.mark.parametrize(
    ("against", "topology", "seed", "method"),
    [
        ("losses", "branched", 0, "exact"),
        ("losses", "ring", 5, "loads"),
        ("losses", "radial", 2, "loads"),
        ("lost_energy", "branched", 3, "exact"),
        ("lost_energy", "radial", 4, "flow"),
        ("length", "branched", 7, "exact"),
        ("length", "ring", 6, "exact"),
        ("feeders", "branched", 7, "exact"),
        ("feeders", "ring", 8, "exact"),
    ],
)
def test_the_front_is_that_of_exhaustive_search(against, topology, seed, method):
    places = np.random.default_rng(seed).uniform(-1000, 1000, (4 if against == "losses" else 6, 2)).round()
    problem = wfcr.Problem(
        places, [(0, 0)], CABLES, topology=topology, losses=LOSSES, outages=OUTAGES, ratings=8
    )
    expected = exhaustive_front(problem, against)
    table = trade_off(problem, against, method, gap=1e-8).table
    assert table[["build", against]].to_numpy() == pytest.approx(np.array(expected))
    assert table.proved.all() and table.complete.all()
    assert len(expected) > 1 or topology == "ring"


def test_a_front_that_is_cut_short_says_so_and_spans_both_ends():
    whole, part = trade_off(FARM, "losses", points=9).table, trade_off(FARM, "losses", points=3).table
    assert len(part) == 3 and part.proved.all() and not part.complete[0]
    assert part.losses.iloc[[0, -1]].tolist() == pytest.approx(whole.losses.iloc[[0, -1]].tolist())


def test_length_is_metres_of_cable_whatever_the_ground_costs(tmp_path):
    zone = [(-400, 200), (400, 200), (400, 700), (-400, 700)]
    problem = wfcr.Problem([(0, 900), (900, 900), (900, 0)], [(0, 0)], [(2, 100)], zones=[(zone, 9)])
    study = trade_off(problem, "length")
    assert study.table.length.iloc[-1] == pytest.approx(2700) and len(study.table) > 1
    study.results[-1].save(tmp_path / "r.json")
    stored = wfcr.read_result(tmp_path / "r.json")
    assert not stored.faults and stored.problem.same_as(study.results[-1].problem)


@pytest.mark.long
def test_later_cases_begin_with_the_cuts_and_the_layouts_of_earlier_ones():
    problem = wfcr.instances.cazzaro(24)
    results = link_prices(wfcr.solve(problem)).results[::3]
    afresh = [wfcr.solve(result.problem) for result in results]
    assert [own.cost for own in results] == pytest.approx([own.cost for own in afresh], rel=2e-4)
    assert any(result.trace and "start" in (step.source for step in result.trace) for result in results)
    searched = [pair for pair in zip(results, afresh, strict=True) if pair[0].statistics.get("lp_bound")]
    assert searched and all(
        ours.statistics["lp_bound"] > other.statistics["lp_bound"] for ours, other in searched
    )


STUDIES = {
    "link prices": lambda **settings: link_prices(wfcr.evaluate(FARM, FEEDERS_ONLY), **settings),
    "alternatives": lambda **settings: alternatives(FARM, 9, **settings),
    "trade-off": lambda **settings: trade_off(FARM, "losses", points=9, **settings),
    "what if": lambda **settings: what_if(FARM, {"slack": np.arange(9) / 100}, **settings),
}


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.parametrize(
    "where", ["solvers.proof.prove._Proof.run", "studies.questions.series.Series._best_start"]
)
@pytest.mark.parametrize("calls", [0, 3])
def test_ctrl_c_keeps_what_a_study_has(name, where, calls, monkeypatch, capsys):
    real, count = pkgutil.resolve_name(f"wfcr.{where}"), itertools.count()

    def interrupting(*arguments):
        if next(count) == calls:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(f"wfcr.{where}", interrupting)
    study = STUDIES[name](verbose=True)
    assert next(count) == calls + 1 and "interrupted" in capsys.readouterr().err
    assert len(study.table) == len(study.results) < 9 and (study.table.proved.any() or not calls)
    assert "<table" in study._repr_html_() and repr(study)


def test_a_figure_without_a_bound_is_not_proved():
    table = link_prices(wfcr.solve(FARM), "vns", iterations=5).table
    assert table.price.notna().all() and table.least_price.isna().all() and not table.proved.any()


def test_a_layout_that_is_not_the_cheapest_is_called_so():
    with pytest.warns(wfcr.InputWarning, match="not the cheapest"):
        assert link_prices(wfcr.evaluate(FARM, FEEDERS_ONLY)).table.price.min() < 0


def test_any_argument_or_field_can_vary():
    vary = {"losses.discount_rate": [0.02, 0.1], "min_feeders": [None, 4], "topology": ["ring"]}
    study = what_if(FARM, vary | {"fully_rated": [True]}, gap=1e-7)
    for row, result in zip(study.table.to_dict("records"), study.results, strict=True):
        losses = wfcr.Losses([(1, 80)], energy_price=0.05, discount_rate=row["losses.discount_rate"])
        floor = None if row["min_feeders"] == "no limit" else row["min_feeders"]
        fresh = FARM.replace(losses=losses, min_feeders=floor, topology="ring", fully_rated=True)
        assert row["proved"] and result.cost == pytest.approx(wfcr.solve(fresh, gap=1e-7).cost)
    rates = what_if(FARM.replace(outages=OUTAGES), {"outages.failure_rate": [0.001, 0.02]}).table
    assert rates.surely_dearer.tolist() == [False, True]


@pytest.mark.parametrize("seed", range(4))
def test_shared_cuts_hold_whatever_varies(seed):
    problem = small_farm(seed, turbines=6).replace(max_feeders=None, max_load=None, forbidden_links=())
    vary = {
        "power": [1, [1, 2, 1, 1, 2, 1]],
        "max_in_links": [1, None],
        "crossing_price": [None, 0],
        "turbines": [problem.turbines, problem.turbines[::-1]],
    }
    for result in what_if(problem, vary, gap=1e-7).results:
        assert result.cost == pytest.approx(cheapest(result.problem))


@pytest.mark.parametrize("topology", ["branched", "radial"])
def test_what_is_learned_on_some_loads_is_not_used_on_others(topology):
    problem = wfcr.instances.cazzaro(7).replace(
        cables=[(3, 100), (6, 130)], max_feeders=None, topology=topology
    )
    for result in what_if(problem, {"power": [2, 1, 3, [1, 3] * 3 + [1]]}, gap=1e-7).results:
        assert_agrees(result, cheapest(result.problem))


def test_the_number_of_nodes_can_vary():
    vary = {
        "turbines": [FARM.turbines, FARM.turbines[:4]],
        "substations": [[(0, 2500)], [(0, 2500), (900, -900)]],
    }
    assert [len(result.problem.nodes) for result in what_if(FARM, vary).results] == [7, 5, 8, 6]


@pytest.mark.parametrize(
    ("study", "cause"),
    [
        (lambda: what_if(FARM, {"loses.lifetime": [1]}), "losses.lifetime"),
        (lambda: what_if(FARM, {"outages.repair_hours": [1]}), "only with outages"),
        (lambda: what_if(FARM.replace(outages=OUTAGES), {"outages.lifetime": [1]}), "no effect"),
        (lambda: link_prices(FARM), "needs a result"),
        (lambda: link_prices(wfcr.evaluate(FARM, wfcr.Layout([1, 2, 5, 6, 3, 4]))), "layout"),
        (lambda: alternatives(FARM, 0), "at least 1"),
        (lambda: alternatives(FARM, 2, 0), "at least 1"),
        (lambda: alternatives(FARM, 2, method="vns"), "own constraints"),
        (lambda: trade_off(FARM, "beauty"), "lost_energy"),
        (lambda: trade_off(FARM, "lost energy"), "needs outages"),
        (
            lambda: trade_off(FARM.replace(outages=OUTAGES, topology="ring"), "lost energy"),
            "trees and strings",
        ),
        (lambda: trade_off(FARM.replace(bends=True), "length"), "only against feeders"),
    ],
)
def test_a_wrong_question_gets_one_message(study, cause):
    with pytest.raises(wfcr.InputError, match=cause):
        study()


@pytest.mark.parametrize(
    ("flags", "column", "rows"),
    [
        (["--link-prices"], "least_price", 6),
        (["--alternatives", 3, "--differ", 2], "new_links", 3),
        (["--trade-off", "losses", "--points", 3], "complete", 3),
        (["--vary", "losses.lifetime", 10, 30, "--vary", "max-in-links", "none", 1], "losses.lifetime", 4),
    ],
)
def test_each_study_has_a_command(cli, flags, column, rows):
    wfcr.solve(FARM, out="r.json")
    files = "--out", "t.csv", "--out", "t.xlsx", "--plot", "p.png", "--results", "cases"
    status, out, err = cli("what-if", "r.json", *flags, *files)
    assert status == 0 and column in out and "done" in err
    assert pandas.read_csv("t.csv").proved.tolist() == [True] * rows
    assert all(Path(name).exists() for name in ("t.xlsx", "p.png", f"cases/case-{rows}.json"))
