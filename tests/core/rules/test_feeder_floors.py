"""`min_feeders` and `min_feeder_load`."""

import json
import math

import numpy as np
import pytest
from farms import RULES, assert_agrees, cheapest, layouts, small_farm
from proofs import certified, search_alone
from raw_bounds import assert_raw_bounds_hold

import wfcr
from wfcr import verify
from wfcr.cli import main
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.forest import Forest

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
FLOORS = [("min feeders",), ("min feeder load",), ("min feeders", "min feeder load")]


def feeder_loads(result):
    return [link.load for link in result.links if link.target in result.problem.substation_names]


@pytest.mark.parametrize("other", RULES)
def test_they_work_with_each_other_rule(other):
    changed = 0
    for seed in range(9):
        free = small_farm(seed + 20 * RULES.index(other), other, turbines=6)
        problem = small_farm(seed + 20 * RULES.index(other), other, *FLOORS[seed // 3], turbines=6)
        optimum = cheapest(problem)
        assert_agrees(wfcr.solve(problem, gap=1e-7), optimum)
        assert_raw_bounds_hold(problem, optimum)
        changed += optimum != cheapest(free)
    assert changed


@pytest.mark.parametrize("seed", range(9))
def test_the_models_and_the_bare_search_keep_them(seed):
    problem = small_farm(seed, *FLOORS[seed // 3], turbines=6).replace(max_feeders=None)
    optimum = cheapest(problem)
    assert_agrees(search_alone(problem), optimum)
    for method in ("flow", "loads"):
        assert_agrees(wfcr.solve(problem, method, gap=1e-7, warm_start="none"), optimum)


@pytest.mark.parametrize("most", [1, 2, 3])
@pytest.mark.parametrize("floors", [[3, 3, 3], [1, 4, 2], 4])
def test_a_candidate_needs_its_feeders_only_if_it_is_used(most, floors):
    random = np.random.default_rng(most)
    places = random.uniform(0, 2000, (8, 2)).round()
    problem = wfcr.Problem(places[:5], places[5:], [(4, 100)], max_substations=most, min_feeders=floors)
    optimum = min(cost for cost, heads, _ in layouts(problem) if len({h for h in heads if h >= 5}) <= most)
    assert_agrees(wfcr.solve(problem, gap=1e-7), optimum)


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
@pytest.mark.parametrize("floors", [{"min_feeders": 6}, {"min_feeders": [6]}, {"min_feeder_load": 3}])
def test_a_certificate_covers_them(topology, floors, tmp_path):
    farm = wfcr.instances.cazzaro(13).replace(cables=[(2, 100), (4, 140)], max_feeders=None)
    result, files = certified(farm.replace(topology=topology, **floors), tmp_path)
    assert result.status == "optimal" and verify.main(list(map(str, files))) == 0
    stored = json.loads(files[0].read_text())
    assert stored["format"] == stored["problem"]["format"] == 5
    (name,) = floors
    if result.cost > wfcr.solve(farm.replace(topology=topology)).cost * 1.001:
        files[0].write_text(json.dumps(stored | {"problem": stored["problem"] | {name: None}}))
        assert verify.main(list(map(str, files))) != 0
    files[0].write_text(json.dumps(stored | {"problem": stored["problem"] | {name: 12}}))
    assert verify.main(list(map(str, files))) != 0


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
@pytest.mark.parametrize("method", ["exact", "vns", "routes"])
def test_methods_find_an_exact_count_on_a_larger_farm(method, topology):
    farm = wfcr.instances.cazzaro(40).replace(
        topology=topology, max_feeders=10, min_feeders=10, min_feeder_load=3
    )
    loads = feeder_loads(wfcr.solve(farm, method, iterations=1, gap=0.05))
    assert len(loads) == 10 and min(loads) >= 3


@pytest.mark.parametrize("seed", range(6))
def test_moves_are_priced_with_them(seed):
    costs = Costs(small_farm(seed, *FLOORS[2]))
    forest = Forest(costs, np.full(costs.n, costs.n))
    random = np.random.default_rng(seed)
    for _ in range(12):
        (cost, violations), deltas = forest.score(), forest.deltas(1e6)
        assert violations == costs.evaluate(forest.successor[None])[1][0]
        move = int(random.choice(np.flatnonzero(np.isfinite(deltas))))
        forest.apply(move)
        assert np.dot(forest.score(), (1, 1e6)) == pytest.approx(cost + 1e6 * violations + deltas.flat[move])


@pytest.mark.parametrize(
    ("rules", "cause"),
    [
        ({"min_feeders": 4, "max_feeders": 3}, "asks for 4 feeders; at most 3"),
        ({"min_feeders": 7, "max_feeders": None}, "at most 6"),
        ({"min_feeder_load": 5}, "no cable can carry"),
        ({"min_feeder_load": 4}, "too little for 2 feeders"),
    ],
)
def test_counting_says_why_there_is_no_layout(rules, cause):
    result = wfcr.solve(wfcr.instances.grid(2, 3).replace(cables=[(4, 100)], **rules))
    assert result.status == "infeasible" and cause in result.message


@pytest.mark.parametrize("rules", [{"min_feeders": -1}, {"min_feeders": "min"}, {"min_feeders": [1, 2]},
                                   {"min_feeders": 1.5}, {"min_feeder_load": math.nan}])  # fmt: skip
def test_nonsense_is_refused(rules):
    with pytest.raises(wfcr.InputError):
        wfcr.instances.grid(2, 3).replace(**rules)


def test_a_load_in_megawatts_is_rounded_up_to_whole_turbines():
    farm = wfcr.instances.grid(2, 4).replace(
        cables=[wfcr.Cable(price=100, rating=50)], ratings=8, min_feeders=2
    )
    assert feeder_loads(wfcr.solve(farm.replace(min_feeder_load=25))) == [4, 4]


def test_doubtful_uses_are_named():
    farm = wfcr.instances.grid(2, 4)
    with pytest.warns(wfcr.InputWarning, match="min_feeder_load has no effect"):
        farm.replace(min_feeder_load=1)
    with pytest.warns(wfcr.InputWarning, match="all substations together"):
        wfcr.Problem(farm.turbines, [(-900, 0), (9000, 0)], farm.cables, min_feeders=2, max_feeders=2)


def test_the_flags(tmp_path):
    wfcr.write_problem(wfcr.instances.grid(3, 4).replace(max_feeders=None), farm := tmp_path / "farm.json")
    flags = ["--min-feeders", "5", "--min-feeder-load", "2", "--quiet", "--out", str(tmp_path / "r.json")]
    assert main(["solve", str(farm), *flags]) == 0
    loads = feeder_loads(wfcr.read_result(tmp_path / "r.json"))
    assert len(loads) >= 5 and min(loads) >= 2
