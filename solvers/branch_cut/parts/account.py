"""The work that a primal heuristic may spend, by what it has lately gained."""

import math

_A_GAIN = 1e-4  # of the cost
_WIDE_GAP = 0.01
_MOST_NEED = 4  # times the least share


class Account:
    """It earns a share of the search's work: the most after a gain, and then ever less.

    The share halves with each ``patience`` of work that gains nothing. A gain also pays back its work,
    by ``reward`` for each per cent, so that a source which gains fast holds the search up.
    """

    def __init__(
        self, least: float, most: float, patience: float, credit: float = 0.0, reward: float = 0.0
    ) -> None:
        self._least, self._most, self._patience, self._reward = least, max(least, most), patience, reward
        self._share = self._most
        self.credit = credit

    def earn(self, search_work: float, gap: float | None) -> None:
        """The wider the gap, the likelier that the layout is to blame."""
        need = 1 if gap is None else gap / _WIDE_GAP
        share = max(min(need, 1) * self._share, min(max(need, need**2), _MOST_NEED) * self._least)
        self.credit += share * search_work

    def pay(self, effort: float, cost_before: float, cost: float) -> None:
        self.credit -= effort
        gain = 0.0
        if cost < cost_before:
            gain = 1 if math.isinf(cost_before) else (cost_before - cost) / (abs(cost) or 1)
        if gain > _A_GAIN:
            self._share = self._most
            self.credit += min(self._reward * 100 * gain, effort + self._reward / 4)
        else:
            self._share *= 0.5 ** (effort / self._patience)
