import numpy as np

import wfcr
from wfcr.heuristics.state.built_edges import BuiltEdges
from wfcr.heuristics.state.cost import Costs


def test_built_edges_count_the_crossings_that_the_geometry_has():
    problem, random = wfcr.instances.cazzaro(14), np.random.default_rng(0)
    pairs = np.unique(np.sort([random.choice(15, 2, replace=False) for _ in range(20)]), axis=0)
    edges = BuiltEdges(Costs(problem))
    edges.build(pairs.tolist())
    for k, (a, b) in enumerate(pairs.tolist()):
        assert edges.faults == problem.cautious_links.crossing(pairs[k:], pairs[k:]).sum() // 2
        edges.remove(a, b)


def test_round_an_obstacle_only_near_edges_are_usable_and_their_crossings_are_right():
    turbines = [(1000 * x + 37 * y, 1000 * y + 11 * x * x) for x in range(20) for y in range(3)]
    wall = [(9400, 500), (9600, 500), (9600, 2600), (9400, 2600)]
    problem = wfcr.Problem(turbines, [(8500, -800)], [(6, 1)], obstacles=[wall])
    pairs = np.array([(a, b) for a in range(24, 36) for b in (*range(a + 1, 36), 60)])
    assert problem.links.goes_round[tuple(pairs.T)].any()
    edges = BuiltEdges(Costs(problem))
    edges.build(pairs.tolist())
    assert edges.faults == problem.cautious_links.crossing(pairs, pairs).sum() // 2 > 0
    edges.add(0, 59)
    assert edges.faults == problem.cautious_links.crossing(pairs, pairs).sum() // 2 + 2
    for a, b in [(0, 59), *pairs.tolist()]:
        edges.remove(a, b)
    assert edges.faults == 0
