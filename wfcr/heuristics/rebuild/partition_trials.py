"""The trials of partition annealing: each deals the turbines of two neighbouring subtrees out again."""

import numpy as np

from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.heuristics.rebuild.subtree_builder import Subtrees, ways_home

_FAR_SHARE = 0.005  # the chance that a turbine may move to a subtree that is not beside it
_AT_CROSSINGS = 0.25  # of the trials, while there are any
_WHOLE_BRANCHES = 0.4  # of the trials move a turbine with all behind it
_SHIFTS = 0.45  # of the trials bring nothing back
_CUTS = 0.06  # of the trials part the two subtrees' turbines by a straight line
_LIKING_FOR_A_TURBINE = (
    3  # in the choice of what comes back; one that is beside the other subtree gets 1 more
)
_MOST_UNLIKENESS = 2  # that is taken off for a branch of another load


class TrialDrawer:
    """Draws trials. Nodes are numbered as in the table of edges, and an empty slot holds the ``void``."""

    def __init__(self, points: Floats, nearest: Ints, void: int, random: np.random.Generator) -> None:
        """``points`` are those of the turbines, and ``nearest`` their neighbours."""
        self._points = np.pad(points - points.mean(axis=0), ((0, void + 1 - len(points)), (0, 0)))
        self._nearest = nearest
        self._void = void
        self._random = random

    def draw(self, subtrees: Subtrees, is_crossed_by: Bools, count: int) -> tuple[Ints, Ints]:
        """The subtrees that the trials replace, first all firsts and then all seconds; and their new members.

        ``is_crossed_by`` is (subtrees, slots, subtrees): whether the first crosses the link of that slot.
        """
        random = self._random
        members = subtrees.members
        width = len(members)
        is_beside = self._neighbouring(members)
        places = np.argwhere(is_beside[members])
        if len(places):
            places = places[random.integers(len(places), size=count)]
        else:
            places = np.zeros((count, 3), int)
        crossed = np.argwhere(is_crossed_by.transpose(1, 2, 0))
        if len(crossed):
            crossed = crossed[random.integers(len(crossed), size=int(_AT_CROSSINGS * count))]
            are_two_subtrees = crossed[:, 1:2] != crossed[:, 2:]
            places[: len(crossed)] = np.where(are_two_subtrees, crossed, places[: len(crossed)])
        slot, first, second = places.T
        firsts = members[:, first]
        seconds = members[:, second]

        is_behind = ways_home(subtrees.parent_slot.T).transpose(1, 2, 0) > 0  # (slots, slot passed, subtrees)
        is_behind &= (members != self._void)[:, None]
        moves_branch = random.random(count) < _WHOLE_BRANCHES
        slots = np.arange(width)[:, None]
        leaves = np.where(moves_branch, is_behind[:, slot, first], slots == slot)
        is_turbine = seconds != self._void
        liking = random.random(seconds.shape, np.float32) + np.where(is_turbine, _LIKING_FOR_A_TURBINE, 0)
        liking += is_beside[seconds, first]
        load_step = subtrees.loads.max() / width
        unlikeness = np.abs(subtrees.loads[:, second] - subtrees.loads[slot, first]) / load_step
        other_slot = (liking - np.where(moves_branch, np.minimum(unlikeness, _MOST_UNLIKENESS), 0)).argmax(
            axis=0
        )
        returns = np.where(moves_branch, is_behind[:, other_slot, second], slots == other_slot)
        has_room = is_turbine.sum(axis=0) + leaves.sum(axis=0) <= width
        returns &= ~(has_room & (random.random(count) < _SHIFTS))

        both = np.vstack([firsts, seconds])
        is_in_first = np.vstack([~leaves, returns])
        cuts = np.flatnonzero(random.random(count) < _CUTS)
        is_in_first[:, cuts] = self._cut(both[:, cuts], (firsts[:, cuts] != self._void).sum(axis=0))
        is_member = np.hstack([is_in_first, ~is_in_first])
        dealt = np.sort(np.where(is_member, np.tile(both, 2), self._void), axis=0)
        fits = np.tile((dealt[width].reshape(2, count) == self._void).all(axis=0), 2)
        return np.append(first, second), np.where(fits, dealt[:width], np.hstack([firsts, seconds]))

    def _neighbouring(self, members: Ints) -> Bools:
        """As (nodes, subtrees): those other than its own to which a turbine may move."""
        n = len(self._nearest)
        subtree_of = np.zeros(self._void + 1, dtype=np.intp)
        subtree_of[members] = np.arange(members.shape[1])
        is_beside = self._random.random((self._void + 1, members.shape[1]), np.float32) < _FAR_SHARE
        is_beside[np.arange(n)[:, None], subtree_of[self._nearest]] = True
        is_beside[np.arange(n), subtree_of[:n]] = False
        is_beside[n:] = False
        return is_beside

    def _cut(self, turbines: Ints, sizes: Ints) -> Bools:
        """In each column, so many turbines that lie furthest in a random direction."""
        directions = self._random.standard_normal((len(sizes), 2))
        along = np.where(turbines == self._void, np.inf, (self._points[turbines] * directions).sum(axis=2))
        return np.asarray(along.argsort(axis=0).argsort(axis=0) < sizes)
