from pathlib import Path

import numpy as np
import pandas
import pytest
from farms import cheapest, small_farm

import wfcr
from wfcr.core.judge.check import check
from wfcr.studies import build_against_lifetime, cost_gradient, what_if

CABLES = [wfcr.Cable(2, 100, resistance=0.5), wfcr.Cable(4, 160, resistance=0.1)]
LOSSES = wfcr.Losses([(1, 80)], energy_price=0.05)
FARM = wfcr.instances.grid(2, 3).replace(cables=CABLES, max_feeders=None)


def test_every_combination_is_solved_from_a_neighbour():
    study = what_if(FARM, {"max_feeders": [1, 2, None], "topology": ["radial", "branched"]}, gap=1e-7)
    expected = [
        cheapest(FARM.replace(max_feeders=f, topology=t))
        for f in (1, 2, None)
        for t in ("radial", "branched")
    ]
    assert study.table.cost.fillna(np.inf).tolist() == pytest.approx(expected)
    assert [result.trace[0].source for result in study.results[3:]] == ["start"] * 3
    assert len(study.plot().get_yticklabels()) == 6 and "infeasible" in study._repr_html_()


def test_a_difference_without_a_bound_is_no_finding():
    vary = {"substations": [(800, 1600), (800, 3000)]}
    assert what_if(FARM, vary).table.surely_dearer.tolist() == [False, True]
    guessed = what_if(FARM, vary, "sweep").table
    assert guessed.above_cheapest[1] > 0 and not guessed.surely_dearer.any()


def test_rating_energy_price_and_catalogue():
    vary = {"rating": [8, 16], "energy_price": [0.1], "cables": {"ours": CABLES}}
    same, doubled = (result.problem for result in what_if(FARM.replace(losses=LOSSES), vary).results)
    assert same.prices == pytest.approx(FARM.replace(losses=wfcr.Losses([(1, 80)], energy_price=0.1)).prices)
    assert doubled.capacity == 2 and doubled.prices[1] == pytest.approx(same.prices[2])


def test_ctrl_c_keeps_the_rows_so_far(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("wfcr.solvers.branch_cut.search.Search.step", interrupt)
    study = what_if(FARM, {"max_feeders": [2, 3]})
    assert study.table.status.tolist() == ["feasible"] and study.results[0].interrupted


def test_the_year_of_payback():
    cables = [wfcr.Cable(1, 100, resistance=1), wfcr.Cable(1, 109, resistance=0)]
    losses = wfcr.Losses([(1, 50)], energy_price=0.05, discount_rate=0)  # 7.5 W a metre: 3.285 a year
    study = build_against_lifetime(wfcr.Problem([(1000, 0)], [(0, 0)], cables, losses=losses))
    assert study.table.build.tolist() == pytest.approx([100_000, 109_000])
    assert study.table.losses.tolist() == pytest.approx([25 * 3285, 0])
    assert study.table.payback_year[1] == 3


@pytest.mark.parametrize("rules", [[], ["obstacle"], ["ring"]])
def test_the_gradient_matches_finite_differences(rules):
    result = wfcr.solve(small_farm(8, *rules).replace(max_feeders=None, max_load=None))
    problem, n, expected = result.problem, result.problem.turbine_count, np.zeros(result.problem.nodes.shape)
    for position in np.ndindex(expected.shape):
        for step in (0.01, -0.01):
            nodes = problem.nodes.copy()
            nodes[position] += step
            expected[position] += (
                check(problem.replace(turbines=nodes[:n], substations=nodes[n:]), result.layout).cost
                / step
                / 2
            )
    assert np.concatenate(cost_gradient(result)) == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize(
    ("factor", "value", "is_idle"), [("topology", "radial", True), ("rating", 10, False)]
)
def test_varying_the_rating_gives_it_an_effect(cli, factor, value, is_idle):
    Path("farm.csv").write_text("kind,x,y\nsubstation,0,0\nturbine,900,0\nturbine,0,900\n")
    status, _, err = cli("what-if", "farm.csv", "--capacity", 2, "--rating", 8, "--vary", factor, value)
    assert status == 0 and ("no effect" in err) == is_idle


def test_the_command(cli):
    wfcr.write_problem(FARM, "f.json")
    status, out, _ = cli(
        "what-if",
        "f.json",
        "--vary",
        "substations",
        "-500,0",
        "800,1600",
        "--out",
        "t.csv",
        "--plot",
        "t.png",
    )
    assert status == 0 and "surely_dearer" in out and Path("t.png").exists()
    assert pandas.read_csv("t.csv").gap.max() < 1e-4
    Path("wind.yaml").write_text("scenarios: [[1, 80]]\nenergy_price: 0.05")
    status, out, _ = cli(
        "what-if", "f.json", "--payback", "--losses", "wind.yaml", "--plot", "p.svg", "--results", "cases"
    )
    assert status == 0 and "over 25 years" in out and Path("cases/case-2.json").exists()


@pytest.mark.parametrize(("factor", "seed"), [("turbines", 6), ("turbines", 8), ("power", 0), ("power", 1)])
def test_cases_share_no_cut_that_holds_for_only_one(factor, seed):
    random = np.random.default_rng(seed)
    points = random.uniform(0, 4000, (12, 2))
    power = [1, 2, 1] * 4
    problem = wfcr.Problem(points, [(-2000, 0)], [(3, 100)], max_feeders=4)
    if factor == "power":
        problem = problem.replace(cables=[(2, 100), (4, 110)], power=power, max_feeders=5)
    values = [random.permutation(points if factor == "turbines" else power) for _ in range(4)]
    heuristics = [
        part.name for part in wfcr.methods.Exact.parts if part.kind == "heuristic" and part.optional
    ]
    settings = {"gap": 1e-7, "without": [*heuristics, "ng-subtrees"]}
    study = what_if(problem, {factor: dict(enumerate(values))}, **settings)
    alone = [wfcr.solve(problem.replace(**{factor: value}), **settings).cost for value in values]
    assert study.table.cost.tolist() == pytest.approx(alone) and study.table.proved.all()


@pytest.mark.long
def test_only_a_proof_shows_that_a_stretch_of_a_front_is_empty():
    met = set()

    class ProvesEachLayoutOnce(wfcr.Method):
        def run(self, problem, start, handle):
            best = wfcr.solve(problem, gap=1e-8)
            if best.layout is None:
                handle.raise_bound(np.inf)
                return
            handle.offer(best.layout)
            if (links := best.layout.successor.tobytes()) not in met:
                met.add(links)
                handle.raise_bound(best.bound)

    problem = wfcr.instances.cazzaro(7, seed=3).replace(max_feeders=None, cables=[(1, 100), (7, 300)])
    front = wfcr.studies.trade_off(problem, "length", method=ProvesEachLayoutOnce, points=50).table
    sure = wfcr.studies.trade_off(problem, "length", points=50).table
    assert sure.complete.all() and (front.proved & ~front.complete).any()


def test_a_front_is_not_complete_below_a_case_that_found_nothing():
    class GivesUpUnderALimit(wfcr.Method):
        def run(self, problem, start, handle):
            if problem.constraints is None:
                best = wfcr.solve(problem, gap=1e-8)
                handle.offer(best.layout)
                handle.raise_bound(best.bound)

    problem = wfcr.instances.cazzaro(7, seed=3).replace(max_feeders=None, cables=[(1, 100), (7, 300)])
    front = wfcr.studies.trade_off(problem, "length", method=GivesUpUnderALimit).table
    assert front.proved.tolist() == [True] and not front.complete.any()
