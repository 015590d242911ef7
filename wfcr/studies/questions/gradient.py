"""How the cost changes when nodes move, for optimisers of turbine positions."""

import numpy as np

from wfcr.core.geometry.segments import distances
from wfcr.core.judge.findings import Findings
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError

_BEND_CLEARANCES = 1.05  # a bend so near to a node goes round it,
_BEND_SHARE = 2e-3  # with this share of the link's length to spare


def cost_gradient(result: Findings) -> tuple[Floats, Floats]:
    """The cost per metre of moving each turbine, (n, 2), and each substation, (s, 2), with the links kept.

    A bend round a node moves with that node; obstacles and Steiner points stay. Zones, priced lines and
    changes of depth are left out.

    Args:
        result: With a layout.

    Examples:
        >>> import wfcr
        >>> turbines, substations = cost_gradient(wfcr.solve(wfcr.Problem([(3, 4)], [(0, 0)], [(1, 10)])))
        >>> turbines.round(6).tolist(), substations.round(6).tolist()
        ([[6.0, 8.0]], [[-6.0, -8.0]])
    """
    if result.problem.link_lengths is not None:
        raise InputError("with link lengths of your own, the cost does not follow the nodes' places")
    if not result.links:
        raise InputError("the result holds no layout, so there is no gradient")
    problem = result.problem
    gradient = np.zeros(result.problem.nodes.shape)
    cables = {cable.name: prices for cable, prices in zip(problem.cables, problem.cable_prices, strict=True)}
    for link in result.links:
        path = np.array(link.line)
        steps = np.diff(path, axis=0)
        pull = (
            steps / np.hypot(*steps.T)[:, None] * cables[link.cable][link.load] * (1 + (problem.slack or 0))
        )
        gradient[problem.node_numbers[link.source]] -= pull[0]
        gradient[problem.node_numbers[link.target]] += pull[-1]
        if problem.bends:
            for bend, apart in enumerate(distances(path[1:-1], problem.nodes)):
                if apart.min() <= _BEND_CLEARANCES * problem.clearance + _BEND_SHARE * link.length:
                    gradient[apart.argmin()] += pull[bend] - pull[bend + 1]
    return gradient[: problem.turbine_count], gradient[problem.turbine_count :]
