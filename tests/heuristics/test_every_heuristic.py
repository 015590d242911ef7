import math

import numpy as np
import pytest
from farms import cheapest, farms_where_crossing_pays, small_farm
from quick_methods import KNOWN_RULES

import wfcr
from wfcr.methods import METHODS

HEURISTICS = [name for name, method in METHODS.items() if "heuristics" in method.__module__.split(".")]

QUICK = {"genetic": {"iterations": 6, "population": 30, "polish": 3}}


def quick(problem, method, **options):
    return wfcr.solve(problem, method, **(QUICK.get(method, {"iterations": 60}) | options))


@pytest.mark.parametrize("method", HEURISTICS)
def test_valid_and_repeatable_with_several_substations(method):
    problem = wfcr.instances.nedlin(4).replace(max_load=15, crossing_price=0 if method == "prim" else None)
    first, second = quick(problem, method, seed=5), quick(problem, method, seed=5)
    assert (first.status, first.bound) == ("feasible", None)
    assert first.links == second.links


@pytest.mark.parametrize("method", HEURISTICS)
def test_never_beats_the_optimum_and_says_when_it_has_nothing(method):
    farms = [small_farm(seed, KNOWN_RULES[seed % 7], turbines=5) for seed in range(14)]
    found_by_it = 0
    for problem in (*farms, wfcr.Problem([(1, 1)], [(0, 0)], [(1, 1)])):
        result = quick(problem, method, iterations=4, warm_start="none")
        if result.cost is None:
            assert result.status == "infeasible" or "no valid layout" in result.message
        else:
            assert result.cost >= cheapest(problem) * (1 - 1e-9)
            found_by_it += result.trace[-1].source == method
    assert found_by_it >= 3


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
