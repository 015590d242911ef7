"""How a node is split in two, and which split to take."""

from typing import NamedTuple

import numpy as np

from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.solvers.branch_cut.model.network import TYPICAL_COST, Network
from wfcr.solvers.branch_cut.model.rows import Columns, Rows

FRACTIONAL = 1e-6
ALL_SUBSTATIONS = -1
_DECISIVE = 1e7  # outweighs any load


class Split(NamedTuple):
    """A quantity that is whole in every layout, and is small on one side and large on the other.

    edge: the links between nodes a and b. arc: the link from a to b. grade: whether turbine a uses
    grade b or a later one. feeders: whether substation a has more than b steps of them. balance: whether some
    feeder carries more than a. side: whether side variable a is above b. tie: whether arc a is a
    tie of grade b.
    """

    kind: str
    a: int
    b: int = 0


def apply(network: Network, split: Split, up: bool, alive: Bools) -> Rows | None:
    """Strike from ``alive`` the columns that this side rules out; return its row, if it needs one."""
    n, load, (kind, a, b) = network.turbine_count, network.grades.load, split
    first_link, nodes = network.grades.tie_count, np.arange(network.node_count)
    if kind == "feeders":
        members = nodes >= n if a == ALL_SUBSTATIONS else nodes == a
        step = feeder_step(network, a)
        return network.rows(
            members[None], entering=1, **({"lower": (b + 1) * step} if up else {"upper": b * step})
        )
    if kind == "side":
        return network.side_rows(np.array([a]), **({"lower": b + 1} if up else {"upper": b}))
    if kind == "tie":
        only = np.eye(len(load))[b]
        return network.arc_rows([[a]], arc_weights=only, **({"lower": 1} if up else {"upper": 0}))
    if kind == "balance":
        alive[load <= a - network.problem.units.max() if up else load > a, :, n:] = False
    elif kind == "grade":
        alive[slice(first_link, b) if up else slice(b, None), a] = False
    elif not up:
        alive[first_link if kind == "arc" else 0 :, a, b] = False
        if kind == "edge" and b < n:
            alive[:, b, a] = False
    else:
        if network.forbids_crossings:
            crossed = network.problem.links.crossed_by(int(network.nodes[a]), int(network.nodes[b]))
            alive &= ~crossed[np.ix_(network.turbines, network.nodes)]
        if kind == "edge" and b < n:
            return network.arc_rows([network.edge_arcs(a, b)], lower=1)
        alive[first_link:, a, nodes != b] = False
    return None


def feeder_step(network: Network, substation: int) -> int:
    """The feeders of rings come in pairs, though a pair may part between two substations."""
    is_all = substation == ALL_SUBSTATIONS or network.node_count == network.turbine_count + 1
    return 2 if is_all and network.problem.shape is Shape.RINGS else 1


def imbalance(network: Network, support: Columns) -> Split | None:
    """A split between feeder loads that can't stand together in a balanced layout."""
    loads, spread = support.load[support.head >= network.turbine_count], int(network.problem.units.max())
    if network.problem.balanced and loads.max() - loads.min() > spread:
        return Split("balance", (int(loads.max() + loads.min()) + spread - 1) // 2)
    return None


def candidates(
    network: Network, support: Columns, values: Floats, side_values: Floats
) -> dict[Split, tuple[float, float]]:
    """The splits that cut off this LP solution, each with its score and its fractional part.

    The score is the distance from a whole number times the load at stake. That chose as well as strong
    branching, whose probes can't see what the cuts of the children will gain.
    """
    n, grades, found = network.turbine_count, network.grades, {}

    def collect(kind: str, first: Ints, second: Ints, amounts: Floats, stakes: Floats) -> None:
        distance = np.abs(amounts - amounts.round())
        for k in np.flatnonzero(distance > FRACTIONAL).tolist():
            found[Split(kind, int(first[k]), int(second[k]))] = (
                float(distance[k] * stakes[k]),
                float(amounts[k] % 1),
            )

    def collect_links(kind: str, tails: Ints, heads: Ints, amounts: Floats) -> None:
        pairs, pair_of = np.unique(np.column_stack([tails, heads]), axis=0, return_inverse=True)
        use = np.bincount(pair_of, amounts)
        mean_load = np.bincount(pair_of, amounts * (support.load + 0.1)) / np.maximum(use, 1e-9)
        # An edge used both ways can exceed 1, and demanding it would then cut nothing off.
        collect(kind, pairs[:, 0], pairs[:, 1], np.minimum(use, 1), mean_load)

    feeders = np.bincount(support.head, values, network.node_count)[n:]
    feeders, substations = (
        np.append(feeders, feeders.sum()),
        np.append(np.arange(n, network.node_count), ALL_SUBSTATIONS),
    )
    feeders = feeders / np.array([feeder_step(network, substation) for substation in substations])
    collect(
        "feeders",
        substations,
        feeders.astype(int),
        feeders,
        grades.load[-1] * np.where(substations < 0, 10.0, 2.0),
    )
    collect_links(
        "edge", np.minimum(support.tail, support.head), np.maximum(support.tail, support.head), values
    )
    own = values * (support.load > 0)
    by_grade = np.zeros((n, len(grades)))
    np.add.at(by_grade, (support.tail, support.grade), own)
    turbine, grade = np.nonzero(by_grade)
    from_here_on = np.cumsum(by_grade[:, ::-1], axis=1)[:, ::-1][turbine, grade]
    # A threshold matters most where the price jumps.
    step = np.maximum(0, 1 - grades.price[np.maximum(grade - 1, 0)] / np.maximum(grades.price[grade], 1e-300))
    collect("grade", turbine, grade, from_here_on, (0.5 + 3 * step) * (by_grade @ grades.load)[turbine])
    if not found:
        collect_links("arc", support.tail, support.head, own)
    # A side variable that only counts comes last; one with a price weighs as the links that it would buy.
    sides = network.sides
    whole = np.flatnonzero(sides.whole & ((sides.price != 0) | sides.decides | (not found)))
    stakes = (
        1 + np.abs(sides.price[whole]) / TYPICAL_COST + _DECISIVE * sides.decides[whole] * side_values[whole]
    )
    collect("side", whole, np.floor(side_values[whole]).astype(int), side_values[whole], stakes)
    if not found and grades.tie_count > 1:
        ties = np.flatnonzero(support.load == 0)
        collect("tie", support.arc[ties], support.grade[ties], values[ties], np.ones(len(ties)))
    return found
