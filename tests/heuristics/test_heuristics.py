import math

import numpy as np
import pytest
from farms import SHARED, cheapest, farms_where_crossing_pays, needs_shared, small_farm
from hypothesis import given
from hypothesis import strategies as st

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.state import codings
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.forest import Forest
from wfcr.heuristics.state.strings import Strings
from wfcr.methods import METHODS

HEURISTICS = [name for name, method in METHODS.items() if "heuristics" in method.__module__.split(".")]
QUICK = {"genetic": {"iterations": 6, "population": 30, "polish": 3}}
KNOWN_RULES = (
    "in-links",
    "radial",
    "branch price",
    "longest",
    "fewest feeders",
    "obstacle",
    "crossings allowed",
)


def quick(problem, method, **options):
    return wfcr.solve(problem, method, **(QUICK.get(method, {"iterations": 60}) | options))


def random_forest(problem, random):
    code = random.integers(len(problem.nodes), size=problem.turbine_count)
    code[-1] = len(problem.nodes) - 1
    return codings.from_pruefer(code)


@given(st.integers(0, 10_000), st.sets(st.sampled_from(KNOWN_RULES), max_size=3), st.booleans())
def test_every_delta_matches_a_full_recomputation(seed, rules, priced_crossings):
    problem, random = small_farm(seed, *sorted(rules)), np.random.default_rng(seed)
    problem = problem.replace(crossing_price=7000) if priced_crossings else problem
    costs, penalty = Costs(problem), 123_456.0
    forest = Forest(costs, random_forest(problem, random))
    for _ in range(4):
        deltas, (cost, violations) = forest.deltas(penalty), forest.score()
        assert np.ravel(costs.evaluate(forest.successor[None])) == pytest.approx([cost, violations])
        assert check(problem, Layout(forest.successor)).cost == (
            math.inf if violations else pytest.approx(cost)
        )
        moves = np.argwhere(
            problem.links.allowed & (forest.successor[:, None] != np.arange(costs.node_count))
        )
        after = np.tile(forest.successor, (len(moves), 1))
        after[np.arange(len(moves)), moves[:, 0]] = moves[:, 1]
        acyclic = np.array([(codings.repair(costs, row) == row).all() for row in after], dtype=bool)
        assert np.isfinite(deltas).sum() == acyclic.sum()
        if not acyclic.any():
            break
        expected = np.transpose(costs.evaluate(after[acyclic])) @ (1, penalty) - forest.value(penalty)
        assert deltas[tuple(moves[acyclic].T)] == pytest.approx(expected, abs=1e-4)
        forest.move(*random.choice(moves[acyclic]).tolist())


@given(st.integers(0, 10_000))
def test_codings_always_give_a_forest(seed):
    problem, random = small_farm(seed), np.random.default_rng(seed)
    tree = random_forest(problem, random)
    assert (codings.from_pruefer(codings.to_pruefer(tree)) == tree).all()
    repaired = codings.repair(Costs(problem), random.integers(len(problem.nodes), size=problem.turbine_count))
    assert not any("reaches no" in fault.message for fault in check(problem, Layout(repaired)).faults)


def test_disconnection_is_penalised_most():
    costs = Costs(wfcr.Problem([(0, 1), (1, 1)], [(0, 0)], [(2, 1)]))
    assert costs.evaluate(np.array([[2, 0], [1, 0]]))[1].tolist() == [0, 20]


@pytest.mark.parametrize("method", HEURISTICS)
def test_valid_and_repeatable_with_several_substations(method):
    problem = wfcr.instances.nedlin(4).replace(max_load=15, crossing_price=0 if method == "prim" else None)
    first, second = quick(problem, method, seed=5), quick(problem, method, seed=5)
    assert (first.status, first.bound) == ("feasible", None)
    assert first.links == second.links


@pytest.mark.parametrize("method", HEURISTICS)
def test_never_beats_the_optimum_and_says_when_it_has_nothing(method):
    farms = [small_farm(seed, KNOWN_RULES[seed % 7], turbines=5) for seed in range(14)]
    for problem in (*farms, wfcr.Problem([(1, 1)], [(0, 0)], [(1, 1)])):
        result = quick(problem, method, iterations=4)
        assert (result.cost or math.inf) >= cheapest(problem) * (1 - 1e-9)
        assert result.cost or result.status == "infeasible" or "no valid layout" in result.message


@pytest.mark.parametrize(
    ("method", "options"),
    [
        *(
            (name, {})
            for name in ("descent", "grasp", "multistart", "multi-exchange", "vns", "genetic", "ants")
        ),
        ("annealing", {"iterations": 2000}),
        ("annealing", {"iterations": 2000, "cooling": 0.999}),
        *(("tabu", {"tabu_list": kind, "iterations": 300}) for kind in ("links", "node-from", "node-to")),
        ("vns", {"penalty": 0, "neighbours": 0, "tolerance": 0}),
        ("genetic", {"coding": "pruefer"}),
        *(("ants", {"construction": kind, "ants": 2}) for kind in ("salesman", "turbines", "successor")),
        ("ants", {"partition": True, "restart_after": 10}),
    ],
)
def test_every_search_improves_on_its_start(method, options):
    problem = wfcr.instances.nedlin(4, seed=1).replace(cables=[(3, 20), (6, 27)])
    start = wfcr.solve(problem, "dijkstra")
    assert quick(problem, method, start=start, **options).cost < 0.98 * start.cost


def test_ants_learn_without_local_search():
    problem = wfcr.instances.nedlin(3).replace(crossing_price=0)
    learning, blind = (
        wfcr.solve(problem, "ants", iterations=600, polish=False, decay=0.05, least_pheromone=least)
        for least in (0.01, 1e6)
    )
    assert learning.cost < 0.95 * blind.cost


def test_a_price_per_crossing_is_paid_only_when_it_is_worth_it():
    problem = farms_where_crossing_pays(3)[0]
    free, saving = (
        cheapest(problem.replace(crossing_price=0)),
        cheapest(problem) - cheapest(problem.replace(crossing_price=0)),
    )
    cheap = wfcr.solve(problem.replace(crossing_price=saving / 10), "vns", iterations=300)
    assert (
        cheap.cost - cheap.cost_parts["crossings"] == pytest.approx(free)
        and cheap.cost_parts["crossings"] > 0
    )
    assert (
        wfcr.solve(problem.replace(crossing_price=2 * saving), "vns", iterations=300).cost_parts["crossings"]
        == 0
    )


@pytest.mark.parametrize("first", HEURISTICS)
def test_any_method_can_warm_start_another(first):
    result = wfcr.solve(wfcr.instances.grid(2, 4), "tabu", warm_start=first, iterations=2)
    assert result.trace[0].source in (first, "sweep" if first == "multi-exchange" else first)


def test_a_rule_that_a_method_lacks_is_refused_by_name():
    with pytest.raises(wfcr.InputError, match="prim can't honour: balanced, ring topology; use exact"):
        wfcr.solve(small_farm(1, "ring", "balanced"), "prim")


def test_optimal_breaks_are_no_worse_than_equal_groups():
    problem = wfcr.instances.cazzaro(40)
    assert wfcr.solve(problem, "sweep").cost <= wfcr.solve(problem, "sweep", breaks="multistart").cost


@needs_shared
@pytest.mark.parametrize(("capacity", "optimum"), [(4, 47_643), (5, 43_421), (6, 41_419)])
def test_esau_williams_and_multi_exchange_on_walney(capacity, optimum):
    problem = wfcr.read(SHARED / "data/sites/Walney 1.yaml", capacity=capacity)
    assert wfcr.solve(problem, "multi-exchange", iterations=64).cost <= 1.03 * optimum


@pytest.mark.parametrize("rule", ["ring", "balanced", "usage", "required"])
@pytest.mark.parametrize("method", ["vns", "tabu", "annealing", "genetic", "routes"])
def test_the_searches_keep_every_rule_and_come_near_the_optimum(method, rule):
    excess = []
    for seed in range(6):
        problem = small_farm(seed, rule, *["radial"] * (method == "routes" and rule != "ring"), turbines=6)
        if (optimum := cheapest(problem)) < math.inf:
            result = quick(problem, method, **({"iterations": 1, "steps": 100} if method == "routes" else {}))
            excess.append((result.cost or math.inf) / optimum - 1)
    assert min(excess) > -1e-9 and np.median(excess) < 0.05


@given(
    st.integers(0, 10_000),
    st.sampled_from(["ring", "radial"]),
    st.sampled_from(["usage", "required", "longest"]),
)
def test_every_delta_of_strings_matches_the_state_that_it_leads_to(seed, topology, rule):
    problem, random = small_farm(seed, topology, rule), np.random.default_rng(seed)
    state = Strings(Costs(problem), Layout(random_forest(problem, random)))
    for _ in range(3):
        deltas, before = state.deltas(1e5), state.value(1e5)
        if len(deltas):
            state.apply(move := int(random.integers(len(deltas))))
            assert state.value(1e5) - before == pytest.approx(deltas[move], abs=1e-4)


@needs_shared
@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("name", ["hornsea-2", "cazzaro-2022g-210", "yunlin"])
def test_a_sweep_of_rings_is_valid_within_concave_borders(name):
    problem = wfcr.read(SHARED / f"data/real-farms/{name}.json", topology="ring", max_feeders="min+2")
    assert not check(problem, sweep_draft(problem, Budget(Progress(problem)))).faults
