"""Networks with all their valid layouts, and points to cut off."""

import numpy as np
from farms import layouts, small_farm
from proofs import configuration

from wfcr.core.problem.layout import loads_of
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.parts.node import Node
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.search import Search


def columns_of(network, successor, ties):
    loads = loads_of(np.array(successor), network.units)
    grades = [*np.searchsorted(network.grades.load, loads), *[0] * len(ties)]
    tails, heads = np.array([*enumerate(successor), *ties]).T
    return np.ravel_multi_index((grades, tails, heads), network.costs.shape)


def random_point(network, random):
    """Values that no LP would give, so that every family finds many cuts."""
    possible = np.flatnonzero(np.isfinite(network.costs))
    columns = random.choice(possible, min(len(possible), 3 * network.turbine_count), replace=False)
    return columns, random.uniform(0.05, 0.75, len(columns))


def feasible_networks(count):
    for seed in range(count):
        problem = small_farm(seed, *[[], ["radial"], ["ring"], ["obstacle"]][seed // 2 % 4], turbines=5)
        if valid := [(successor, ties) for _, successor, ties in layouts(problem)]:
            network = Network(problem)
            yield network, [columns_of(network, *layout) for layout in valid]


def solver_of(network, **settings):
    """It has loaded a root, and is on arcs."""
    search = Search.of(network, configuration(**settings).on_arcs(), 0, 0, lambda *_: None)
    stage_solver = search.stage_solver()
    stage_solver.solver.load(Node(), stage_solver.incumbent)
    return stage_solver.solver


def point_at(solver, columns, values):
    point = Point(solver.network.problem)
    point.solver, point.master, point.network = solver, solver.master, solver.network
    point.columns, point.values, point.support = columns, values, solver.network.describe(columns)
    return point


def cuts_at(solver, columns, values):
    """All that its separators find, before the deepest are chosen."""
    point = point_at(solver, columns, values)
    found = [cuts.of_family(own.family) for own in solver._separators for cuts in own.separate(point)]
    return Rows.join([solver.network.arc_rows([]), *found])
