"""A primal heuristic as the scheduler sees it: when it wants a turn, and how much work it may do."""

import math
from dataclasses import dataclass

from wfcr.solvers.branch_cut.parts.plugin import PrimalHeuristic
from wfcr.solvers.branch_cut.parts.point import Point

_LEAST_GAIN = 1e-4  # of the cost; a smaller one does not count
_WIDE_GAP = 0.01
_MOST_NEED = 4  # times the least share
_AT_ONCE = 1e-9  # any credit is enough for a first turn
_MOST_PAID_AHEAD = 0.25  # of the reward, beyond a turn's work


@dataclass(frozen=True, kw_only=True)
class WorkShare:
    """The share of the search's work that a heuristic earns.

    Attributes:
        least: The share to which it falls while it gains nothing.
        most: The share at first, and after each gain.
        patience: The work without a gain that halves the share.
        head_start: Work that it may do at once; if negative, work that it must first earn.
        reward: The work that each per cent of gain pays back, so that one which gains fast goes on.
    """

    least: float
    most: float
    patience: float
    head_start: float = 0.0
    reward: float = 0.0


class WorkCredit:
    """The work that a heuristic has earned and not yet spent."""

    def __init__(self, share: WorkShare) -> None:
        self._share = share
        self._present_share = share.most
        self.balance = share.head_start

    def earn(self, search_work: float, gap: float | None) -> None:
        """The wider the gap, the likelier that the layout is to blame."""
        need = 1 if gap is None else gap / _WIDE_GAP
        least_share = min(max(need, need**2), _MOST_NEED) * self._share.least
        self.balance += max(min(need, 1) * self._present_share, least_share) * search_work

    def spend(self, work: float, cost_before: float, cost: float) -> None:
        """Pay for a turn. A gain pays some back, and a turn without one shrinks the share."""
        self.balance -= work
        gain = 0.0
        if cost < cost_before:
            gain = 1 if math.isinf(cost_before) else (cost_before - cost) / (abs(cost) or 1)
        if gain > _LEAST_GAIN:
            self._present_share = self._share.most
            most_paid_back = work + _MOST_PAID_AHEAD * self._share.reward
            self.balance += min(self._share.reward * 100 * gain, most_paid_back)
        else:
            self._present_share *= 0.5 ** (work / self._share.patience)


class ScheduledHeuristic(PrimalHeuristic):
    """A primal heuristic that tells the scheduler what it needs. A user's has an adapter for that."""

    # Idle workers take over the others, from a copy of the LP's solution.
    runs_beside_workers = False

    def work_share(self) -> WorkShare:
        """The share of the search's work that it earns."""
        return WorkShare(least=0.02, most=0.3, patience=1.0, head_start=_AT_ONCE)

    def begin(self) -> None:
        """Its turn before the search."""

    def is_ready(self, point: Point) -> bool:
        """Whether it has anything to do at this point."""
        return False

    def is_due(self) -> bool:
        """Whether it must have a turn, whatever its credit."""
        return False
