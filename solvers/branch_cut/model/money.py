"""The problem's costs in the units of the LP, and back."""

import math
from dataclasses import dataclass

_JUST_OVER_ONE = 1 + 1e-15


@dataclass(frozen=True)
class Money:
    """A layout costs ``offset`` plus ``scale`` times what it costs in the LP.

    A price that outweighs all links together would ruin the LP's arithmetic. It only ranks layouts, so the
    LP counts it as twice their ``dearest``, while its ``true_price`` is kept here, both in its units.
    """

    offset: float
    scale: float
    dearest: float = math.inf
    true_price: float = 0.0

    def cost(self, scaled: float) -> float:
        """An LP value in money."""
        if self.true_price and math.isfinite(scaled):
            stand_in = 2 * self.dearest
            times_paid = max(0, math.floor(scaled / stand_in + 1 / 4))  # the links may cost a little below 0
            scaled += times_paid * (self.true_price - stand_in)
        return self.offset + self.scale * scaled

    def scaled(self, cost: float) -> float:
        """An amount of money as an LP value."""
        scaled = (cost - self.offset) / self.scale
        if self.true_price and math.isfinite(scaled):
            margin = self.dearest / 2
            times_paid = max(0, math.floor((scaled + margin) / self.true_price * _JUST_OVER_ONE))
            of_links = scaled - times_paid * self.true_price
            return 2 * self.dearest * times_paid + min(max(of_links, -margin), self.dearest + margin)
        return scaled
