import math

import numpy as np
import pytest
import shapely
from farms import assert_agrees, cheapest, farms_where_crossing_pays, layouts, small_farm

import wfcr
from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Answer, Restriction
from wfcr.matheuristics.fixing.fixing_rules import RULES
from wfcr.matheuristics.fixing.refiner import Matheuristic, Refiner, make_engine
from wfcr.matheuristics.supply.branches import branch_numbers
from wfcr.studies import cost_gradient

FARM = wfcr.instances.nedlin(turbines=12, seed=3).replace(cables=[(2, 20), (4, 27)])
STAR = wfcr.solve(FARM.replace(cables=[(1, 20)]), "sweep")


@pytest.mark.parametrize("engine", ["exact", "flow"])
@pytest.mark.parametrize("seed", range(24))
def test_a_sub_solver_finds_the_best_of_its_neighbourhood(engine, seed):
    problem = small_farm(seed, *[[], ["balanced"], ["branch price"], ["radial"]][seed // 6], turbines=5)
    if not (valid := list(layouts(problem))):
        assert wfcr.solve(problem, "hard-fixing", engine=engine).cost is None
        return
    random, (cost, successor, _) = np.random.default_rng(seed), max(valid)
    layout, budget = Layout(successor), Budget(Progress(problem))
    solver = make_engine(problem, budget, Matheuristic(engine=engine))
    for restriction in (
        Restriction(layout, random.random(5) < 0.6),
        Restriction(layout, np.ones(5, dtype=bool), most_changes=2),
        Restriction(layout, branch_numbers(layout) < 2, isolated=True),
    ):
        mask = restriction.link_mask(len(problem.nodes))
        inside = [
            c
            for c, s, _ in valid
            if mask[range(5), s].all() and sum(layout.successor != s) <= (restriction.most_changes or 5)
        ]
        answer = solver.solve(restriction, cost, budget)
        assert answer.complete and min(answer.cost, cost) == pytest.approx(min(inside), rel=1e-6)
    assert budget.progress.bound is None


@pytest.mark.parametrize("engine", ["exact", "flow"])
@pytest.mark.parametrize(
    ("method", "choice"),
    [("hard-fixing", {"rule": rule}) for rule in RULES]
    + [
        ("soft-fixing", {"form": form})
        for form in ("asymmetric", "symmetric", "asymmetric-rins", "symmetric-rins")
    ],
)
def test_each_rule_gains_is_credited_and_claims_no_bound(engine, method, choice):
    result, again = (
        wfcr.solve(FARM, method, engine=engine, start=STAR, iterations=3, **choice) for _ in range(2)
    )
    assert result.cost < 0.95 * STAR.cost and (result.status, result.bound) == ("feasible", None)
    assert {step.source for step in result.trace[1:]} == set(choice.values())
    assert result.links == again.links


def test_a_users_rule_frees_only_what_it_returns():
    def first_four(turn):
        return range(4)

    result = wfcr.solve(FARM, "hard-fixing", rule=first_four, start=STAR, iterations=1)
    assert result.trace[-1].source == "first_four" and (result.layout.successor[4:] == 12).all()
    with pytest.raises(wfcr.InputError, match="must return turbine numbers from 0 to 11"):
        wfcr.solve(FARM, "hard-fixing", rule=lambda turn: [99], iterations=1)


@pytest.mark.parametrize(("complete", "size", "trend"), [(True, None, 1), (False, None, -1), (True, 5, 0)])
def test_neighbourhoods_adapt_unless_their_size_is_fixed(complete, size, trend):
    sizes = []

    class Engine:
        def solve(self, restriction, cutoff, budget):
            sizes.append(restriction.free.sum())
            return Answer(complete=complete)

    refiner = Refiner(FARM, Budget(Progress(FARM), iterations=9), Engine(), step_time=1)
    refiner.restart(STAR.layout, "start")
    for _ in range(4):
        refiner.apply("random", RULES["random"], size)
    assert np.sign(sizes[-1] - sizes[0]) == trend


def test_the_flow_engine_builds_one_model(monkeypatch):
    from wfcr.solvers.milp.backends.highs import Highs

    built, build = [], Highs.__init__
    monkeypatch.setattr(Highs, "__init__", lambda *arguments: built.append(build(*arguments)))
    wfcr.solve(FARM, "hard-fixing", engine="flow", iterations=4)
    assert len(built) == 1


@pytest.mark.parametrize("first", ["metaheuristic", "relaxed"])
@pytest.mark.parametrize(("engine", "solver"), [("exact", "highs"), ("flow", "highs"), ("flow", "cpsat")])
def test_the_whole_scheme_ends_in_a_proof(engine, solver, first):
    for problem in (farms_where_crossing_pays(3)[2], small_farm(5, "ring", turbines=5)):
        settings = {"engine": engine, "solver": solver, "first": first, "restarts": 2}
        assert_agrees(wfcr.solve(problem, "fischetti-pisinger", gap=1e-7, **settings), cheapest(problem))


@pytest.mark.parametrize(
    "rules", [{"topology": "ring", "max_feeders": None}, {"required_links": [(0, 9)]}, {"clearance": 300}]
)
def test_a_draft_is_repaired_on_a_farm_too_large_to_enumerate(rules):
    problem = wfcr.instances.example().replace(**rules)
    assert wfcr.solve(problem, "sectors", iterations=1).status == "feasible"


@pytest.mark.parametrize("seed", range(24))
def test_bends_lie_between_the_bound_without_crossings_and_the_straight_layout(seed):
    crossing = farms_where_crossing_pays(6)
    rules = [[], ["obstacle"], ["clearance"], ["ring"]][seed % 4]
    problem = crossing[seed] if seed < 6 else small_farm(seed, *rules, turbines=5)
    result = wfcr.solve(problem.replace(bends=True), gap=1e-7)
    lowest = cheapest(problem.replace(crossing_price=0, clearance=0))
    assert lowest * (1 - 1e-9) <= (result.cost or math.inf) <= cheapest(problem) * (1 + 1e-7)
    assert result.bound is None if lowest == math.inf else result.bound >= lowest * (1 - 1e-6)
    if seed in (0, 2):  # the detours that crossings need have raised it
        assert result.bound > lowest * 1.001
    lines = [shapely.LineString(link.path) for link in result.links]
    if not problem.obstacles:
        assert not any(a.crosses(b) for a in lines for b in lines)


@pytest.mark.parametrize("clearance", [0, 20])
def test_a_feeder_bends_round_a_turbine_and_its_gradient_follows(clearance):
    turbines = [(10, 300), (-300, 300), (0, 600), (0, 900)]
    rules = {"required_links": [(0, 1), (0, 4), (2, 4)], "clearance": clearance}
    problem = wfcr.Problem(turbines, [(0, 0)], [(2, 1)], **rules)
    assert wfcr.solve(problem).status == "infeasible"
    result = wfcr.solve(problem.replace(bends=True))
    assert len(result.links[2].path) > 2 and result.cost < result.bound + 1 + clearance / 4
    assert f"closest pass {clearance}." in result.summary()
    moved = wfcr.solve(problem.replace(bends=True, turbines=[(10.01, 300), *turbines[1:]]))
    assert cost_gradient(result)[0][0, 0] == pytest.approx((moved.cost - result.cost) / 0.01, abs=2e-3)


def test_a_feeder_slips_between_another_and_the_corner_that_both_go_round():
    problem = wfcr.Problem(
        [(-20, -300), (-400, -600), (-200, -900)],
        [(400, 400)],
        [(2, 1)],
        obstacles=[[(0, 0), (1900, -100), (300, -900)]],
        required_links=[(1, 0), (0, 3), (2, 3)],
        bends=True,
    )
    result = wfcr.solve(problem)
    assert result.bound < result.cost < result.bound + 10
