"""Networks with all their valid layouts, and points to cut off."""

import numpy as np
from farms import layouts, small_farm

from wfcr.core.problem.layout import loads_of
from wfcr.solvers.branch_cut.model.network import Network


def columns_of(network, successor, ties):
    loads = loads_of(np.array(successor), network.units)
    grades = [*np.searchsorted(network.grades.load, loads), *[0] * len(ties)]
    tails, heads = np.array([*enumerate(successor), *ties]).T
    return np.ravel_multi_index((grades, tails, heads), network.costs.shape)


def random_point(network, random):
    """Values that no LP would give, so that every family finds many cuts."""
    possible = np.flatnonzero(np.isfinite(network.costs))
    columns = random.choice(possible, min(len(possible), 3 * network.turbine_count), replace=False)
    return network.describe(columns), random.uniform(0.05, 0.75, len(columns))


def feasible_networks(count):
    for seed in range(count):
        problem = small_farm(seed, *[[], ["radial"], ["ring"], ["obstacle"]][seed // 2 % 4], turbines=5)
        if valid := [(successor, ties) for _, successor, ties in layouts(problem)]:
            network = Network(problem)
            yield network, [columns_of(network, *layout) for layout in valid]
