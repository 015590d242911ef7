"""The work that a primal heuristic may do, by what it has lately gained."""

import math
from typing import NamedTuple

_A_GAIN = 1e-4  # of the cost
_WIDE_GAP = 0.01
_MOST_NEED = 4  # times the least share


class Terms(NamedTuple):
    """It earns a share of the search's work: the ``most`` after a gain, then less, down to the ``least``.

    The share halves with each ``patience`` of work that gains nothing. A gain also pays back its work, by
    ``reward`` for each per cent, so that a heuristic which gains fast goes on. It begins with ``credit``.
    """

    least: float
    most: float
    patience: float
    credit: float = 0.0
    reward: float = 0.0


class Account:
    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._share = terms.most
        self.credit = terms.credit

    def earn(self, search_work: float, gap: float | None) -> None:
        """The wider the gap, the likelier that the layout is to blame."""
        need = 1 if gap is None else gap / _WIDE_GAP
        least = min(max(need, need**2), _MOST_NEED) * self._terms.least
        self.credit += max(min(need, 1) * self._share, least) * search_work

    def pay(self, work: float, cost_before: float, cost: float) -> None:
        self.credit -= work
        gain = 0.0
        if cost < cost_before:
            gain = 1 if math.isinf(cost_before) else (cost_before - cost) / (abs(cost) or 1)
        if gain > _A_GAIN:
            self._share = self._terms.most
            self.credit += min(self._terms.reward * 100 * gain, work + self._terms.reward / 4)
        else:
            self._share *= 0.5 ** (work / self._terms.patience)
