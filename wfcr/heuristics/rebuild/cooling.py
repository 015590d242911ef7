"""The temperature over a run of annealing, and what the run ends with."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from wfcr.core.run.budget import Budget


class Standing(NamedTuple):
    """What is broken in the annealed branches, and their cost. The lesser standing is the better."""

    violations: float
    cost: float


def cooling(steps: int, heat: float, cold: float, budget: Budget) -> Iterator[tuple[float, float]]:
    """For each step, the share of the run that is done, and the share of the first temperature.

    Where time will not last for all steps, it cools by the clock.
    """
    seconds = budget.remaining
    for step in range(steps):
        if budget.expired:
            return
        progress = step / steps
        if step and 0 < seconds < math.inf:
            progress = max(progress, 1 - budget.remaining / seconds)
        yield progress, min(1, cold / heat) ** progress
