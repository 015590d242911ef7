"""The branches of a layout, and which of them lie next to each other."""

import numpy as np

from wfcr.core.geometry.segments import distances
from wfcr.core.problem.layout import Layout, branch_roots
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Bools, Floats, Ints

NEAR = 6  # turbines; two branches touch where one has a turbine among so many nearest to the other's


def branch_numbers(layout: Layout) -> Ints:
    """Each turbine's branch, numbered from 0. The two strings of a ring count as one."""
    root = branch_roots(layout.successor)
    for a, b in layout.ties:
        root[root == root[b]] = root[a]
    return np.unique(root, return_inverse=True)[1]


def branches_with_empty_sites(problem: Problem, layout: Layout) -> Ints:
    """As `branch_numbers`, but an empty site belongs to the branch of the nearest turbine that is built."""
    branch = branch_numbers(layout)
    built = np.flatnonzero(layout.is_built)
    empty = np.flatnonzero(~layout.is_built)
    nearest = distances(problem.turbines[empty], problem.turbines[built]).argmin(axis=1)
    branch[empty] = branch[built[nearest]]
    return np.unique(branch, return_inverse=True)[1]


def contacts(branch: Ints, nearest: Ints) -> Floats:
    """How much every two branches touch, as (branches, branches); a little if only through others."""
    count = int(branch.max()) + 1
    touching = np.zeros((count, count))
    np.add.at(touching, (branch[:, None], branch[nearest]), 1.0)
    touching += touching.T
    np.fill_diagonal(touching, 0)
    return touching


def turbines_of(branch: Ints, chosen: Ints | list[int] | frozenset[int]) -> Bools:
    """Which turbines lie on the chosen branches."""
    return np.isin(branch, list(chosen))


def turbines_a_branch(problem: Problem) -> float:
    """On a full one."""
    return float(problem.shape.feeders_a_branch * problem.capacity / problem.units.mean())


def branches_round(problem: Problem, branch: Ints, turbines: list[int], size: float) -> Bools:
    """The branches of these turbines, and the nearest others until they hold about ``size`` turbines."""
    apart = problem.links.unrestricted_length[turbines, : len(branch)].min(axis=0)
    apart[turbines] = -1
    nearest = np.full(branch.max() + 1, np.inf)
    np.minimum.at(nearest, branch, apart)
    order = np.argsort(nearest, kind="stable")
    held_before = np.cumsum(np.bincount(branch)[order]) - np.bincount(branch)[order]
    return turbines_of(branch, order[(held_before < size) | (nearest[order] < 0)])
