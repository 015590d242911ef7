"""The problem's costs in the units of the LP, and back."""

import math
from dataclasses import dataclass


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
            times = max(0, math.floor(scaled / (2 * self.dearest) + 0.25))
            scaled += times * (self.true_price - 2 * self.dearest)
        return self.offset + self.scale * scaled

    def scaled(self, cost: float) -> float:
        """An amount of money as an LP value."""
        scaled = (cost - self.offset) / self.scale
        if self.true_price and math.isfinite(scaled):
            times = max(0, math.floor((scaled + self.dearest / 2) / self.true_price * (1 + 1e-15)))
            rest = scaled - times * self.true_price
            return 2 * self.dearest * times + min(max(rest, -self.dearest / 2), 1.5 * self.dearest)
        return scaled
