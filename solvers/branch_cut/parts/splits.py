"""The ways in which a node can be split in two."""

import math
from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Family, Rows

FRACTIONAL = 1e-6
ALL_SUBSTATIONS = -1


class Split(NamedTuple):
    """A quantity that is integral in every layout, and is small on one side and large on the other.

    edge: the links between nodes a and b. arc: the link from a to b. grade: whether turbine a uses
    grade b or a later one. feeders: whether substation a has more than b steps of them. balance: whether some
    feeder carries more than a. side: whether auxiliary variable a is above b. tie: whether arc a is a
    tie of grade b.
    """

    kind: str
    a: int
    b: int = 0


def apply(network: Network, split: Split, up: bool, unfixed: Bools) -> Rows | None:
    """Fix the columns that this side rules out, in ``unfixed``; return its row, if it needs one."""
    kind, a, b = split
    load = network.grades.load
    if kind == "feeders":
        nodes = np.arange(network.node_count)
        members = np.isin(nodes, nodes[network.substations] if a == ALL_SUBSTATIONS else a)
        lower, upper = _limits(b, up, feeder_step(network, a))
        return network.rows(members[None], entering=1, lower=lower, upper=upper, family=Family.FEEDER_SPLIT)
    if kind == "side":
        return network.auxiliary_rows(np.array([a]), *_limits(b, up))
    if kind == "tie":
        only_that_grade = np.eye(len(load))[b]
        return network.arc_rows([[a]], only_that_grade, *_limits(0, up), family=Family.TIE_SPLIT)
    if kind == "balance":
        is_ruled_out = load <= a - network.problem.units.max() if up else load > a
        unfixed[is_ruled_out, :, network.substations] = False
    elif kind == "grade":
        grades = slice(network.grades.tie_count, b) if up else slice(b, None)
        unfixed[grades, a] = False
    elif up:
        return _demand(network, split, unfixed)
    elif kind == "arc":
        unfixed[network.grades.tie_count :, a, b] = False
    else:
        unfixed[:, a, b] = False
        if b < network.turbine_count:
            unfixed[:, b, a] = False
    return None


def _limits(level: int, up: bool, step: int = 1) -> tuple[float, float]:
    """Of a quantity that is above so many steps, or is not."""
    return ((level + 1) * step, math.inf) if up else (-math.inf, level * step)


def _demand(network: Network, split: Split, unfixed: Bools) -> Rows | None:
    """The side on which an arc or an edge is built."""
    kind, a, b = split
    if network.forbids_crossings:
        crossed = network.links.crossed_by(int(network.nodes[a]), int(network.nodes[b]))
        unfixed &= ~crossed[np.ix_(network.turbines, network.nodes)]
    if kind == "edge" and b < network.turbine_count:
        return network.arc_rows([network.edge_arcs(a, b)], lower=1, family=Family.EDGE_SPLIT)
    unfixed[network.grades.tie_count :, a, np.arange(network.node_count) != b] = False
    return None


def feeder_step(network: Network, substation: int) -> int:
    """The feeders of rings come in pairs, though a pair may part between two substations."""
    is_all = substation == ALL_SUBSTATIONS or network.problem.substation_count == 1
    return network.problem.shape.feeders_a_branch if is_all else 1


def imbalance(network: Network, support: Columns) -> Split | None:
    """A split between feeder loads that can't stand together in a balanced layout."""
    is_feeder = (support.head >= network.turbine_count) & (support.head != network.nowhere)
    loads = support.load[is_feeder]
    spread = int(network.problem.units.max())
    if network.problem.balanced and len(loads) and loads.max() - loads.min() > spread:
        return Split("balance", (int(loads.max() + loads.min()) + spread - 1) // 2)
    return None


class Candidate(NamedTuple):
    """A split that a rule proposes. ``part`` is the fractional part of the quantity that is split."""

    score: float
    split: Split
    part: float


def feeder_steps(network: Network, support: Columns, values: Floats) -> tuple[Ints, Floats]:
    """Each substation and then all together, with their feeders counted in the steps that a split takes."""
    feeders = np.bincount(support.head, values, network.node_count)[network.substations]
    substations = np.append(np.arange(network.node_count)[network.substations], ALL_SUBSTATIONS)
    steps = [feeder_step(network, substation) for substation in substations]
    return substations, np.append(feeders, feeders.sum()) / steps
