"""How the cost changes when nodes move, for optimisers of turbine positions."""

import numpy as np

from wfcr.core.geometry.segments import distances
from wfcr.core.judge.findings import Findings
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError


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
        for k, apart in enumerate(distances(path[1:-1], problem.nodes) if problem.bends else ()):
            if apart.min() <= 1.05 * problem.clearance + 2e-3 * link.length:
                gradient[apart.argmin()] += pull[k] - pull[k + 1]
    return gradient[: problem.turbine_count], gradient[problem.turbine_count :]
