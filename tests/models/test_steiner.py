import itertools
import math

import numpy as np
import pytest
from farms import layouts

import wfcr
from wfcr.core.judge.check import check

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
WALL = [(-150, 480), (150, 480), (150, 520), (-150, 520)]
RULES = [
    {"topology": "ring"},
    {"required_links": [(0, 1)]},
    {
        "topology": "ring",
        "required_links": [(0, 1)],
        "slack": 0.1,
        "depths": [9, 20, 0, 40],
        "termination_price": 800,
    },
    {"priced_lines": [([(-90, 500), (90, 500)], 9000)], "zones": ()},
]


@pytest.mark.parametrize("rules", RULES)
def test_links_and_ties_bend_where_that_is_cheapest(rules):
    """The dear zone lies between turbines 0 and 1."""
    points = [(-170.0, 500.0), (300.0, 300.0)]
    farm = [(0, 900), (0, 100), (-900, 0)], [(-1500, 500)], [(2, 100)]
    problem = wfcr.Problem(
        *farm, steiner_points=points, **{"zones": [(WALL, 30)], "required_links": [(0, 1)]} | rules
    )
    best, ways = math.inf, [(), *((point,) for point in points), *itertools.permutations(points)]
    for _, successor, ties in layouts(problem.replace(crossing_price=0)):
        links = [*enumerate(successor), *ties]
        for chosen in itertools.product(ways, repeat=len(links)):
            if sum(map(len, chosen)) <= 2:
                bends = {link: way for link, way in zip(links, chosen, strict=True) if way}
                best = min(best, check(problem, wfcr.Layout(np.array(successor), tuple(ties), bends)).cost)
    result = wfcr.solve(problem, "flow", gap=1e-7)
    assert result.status == "optimal" and result.cost == pytest.approx(best) and result.layout.bends


def test_a_tie_bends():
    farm = [(0, 900), (0, 100)], [(-1500, 500)], [(1, 100)]
    result = wfcr.solve(
        wfcr.Problem(*farm, topology="ring", zones=[(WALL, 30)], steiner_points=[(170, 500)]), "flow"
    )
    assert result.status == "optimal" and result.links[-1].path[1] == (170, 500)
