"""A layout: where each turbine's cable goes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from wfcr.core.geometry.segments import Point
from wfcr.core.support.arrays import Bools, Ints, read_only


@dataclass(frozen=True, eq=False)
class Layout:
    """A layout in node numbers: turbines first, then substations.

    Args:
        successor: For each turbine, the node that it sends its power to; or ``Layout.UNBUILT``.
        ties: Pairs that join the far ends of two strings into a ring.
        bends: The inner points of each link, by its ends, that does not follow the problem's own path.

    Examples:
        >>> Layout([2, 0]).pairs.tolist()
        [[0, 2], [1, 0]]
    """

    UNBUILT: ClassVar[int] = 2**30  # above every node, so that an empty site is a branch by itself

    successor: Ints
    ties: tuple[tuple[int, int], ...] = ()
    bends: Mapping[tuple[int, int], tuple[Point, ...]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "successor", read_only(np.array(self.successor, dtype=np.intp)))

    @property
    def is_built(self) -> Bools:
        """For each turbine, whether it has a link."""
        return self.successor != self.UNBUILT

    @property
    def pairs(self) -> Ints:
        """Every link as (from, to): those of the built turbines in order, then the ties."""
        links = np.column_stack([np.arange(len(self.successor)), self.successor])[self.is_built]
        return np.concatenate([links, np.array(self.ties, dtype=np.intp).reshape(-1, 2)])


def loads_of(successor: Ints, units: Ints) -> Ints:
    """The load on each turbine's link. The links must form no cycle."""
    n = len(successor)
    loads = units.copy()
    moving = np.arange(n)
    at = successor
    for _ in range(n):
        moving = moving[at < n]
        at = at[at < n]
        if not len(moving):
            break
        np.add.at(loads, at, units[moving])
        at = successor[at]
    return loads


def link_loads(layout: Layout, units: Ints) -> Ints:
    """The load on each of the layout's pairs, which is 0 on a tie."""
    loads = loads_of(layout.successor, units)[layout.is_built]
    return np.append(loads, np.zeros(len(layout.ties), dtype=np.intp))


def branch_roots(successor: Ints) -> Ints:
    """For each turbine, the turbine whose feeder it hangs on. On a cycle, some turbine of the cycle."""
    n = len(successor)
    root = np.where(successor < n, successor, np.arange(n))
    for _ in range(n.bit_length()):
        root = root[root]
    return root


def has_cycle(successor: Ints) -> bool:
    """Whether some turbine's power never reaches a substation."""
    return bool((successor[branch_roots(successor)] < len(successor)).any())
