"""The relaxation that bounds a problem with bends."""

import numpy as np

from wfcr.core.geometry.segments import distances
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Given


def without_crossing_rules(problem: Problem) -> Problem:
    """A problem without bends, in which no layout costs more than it can with them."""
    free: dict[str, Given] = {"bends": False, "crossing_price": 0, "clearance": 0}
    least = problem.detours.least_lengths() if problem.detours else None
    if problem.link_costs.depend_on_place:
        bare: dict[str, Given] = {"zones": (), "priced_lines": (), "raster": None, "cheapest_ways": None}
        shortest = distances(problem.nodes, problem.nodes)
        detours = problem.detours
        if least is None and detours is not None:
            a, b = detours.links.T
            shortest[a, b] = detours.shortest.length
            shortest[b, a] = detours.shortest.length
        shortest = shortest if least is None else least
        least = problem.link_costs.least_of_any_way(problem.nodes, shortest)
        least[shortest * (1 + (problem.slack or 0)) > problem.longest_link] = np.inf
        free |= bare | {"max_link_length": None}
    if least is None:
        return problem.replace(**free)
    return problem.replace(**free, link_lengths=least)
