"""The performance profiles of a campaign. A run without a layout is within no margin of the best."""

import math
from collections import defaultdict
from collections.abc import Callable

from wfcr.studies.campaigns.store import Record

_FASTEST = 0.01  # seconds: below this, times are noise


def ratios(records: list[Record], measure: Callable[[Record], float]) -> dict[str, list[float]]:
    """Dolan and Moré's ratios: a run's measure over the least on its instance and seed; inf if it failed."""
    least: dict[tuple[str, int], float] = defaultdict(lambda: math.inf)
    for record in records:
        least[record.instance, record.seed] = min(least[record.instance, record.seed], measure(record))
    found = defaultdict(list)
    for record in records:
        measured = measure(record)
        found[record.label].append(
            measured if measured == math.inf else measured / least[record.instance, record.seed]
        )
    return dict(found)


def cost_ratios(records: list[Record]) -> dict[str, list[float]]:
    """For each method, its runs' costs over the best known ones."""
    found = defaultdict(list)
    for record in records:
        found[record.label].append(1 + record.excess)
    return dict(found)


def time_ratios(records: list[Record], within: float | None) -> dict[str, list[float]]:
    """By the time to come ``within`` a share of the best known cost, or with None, by the time to a proof."""

    def seconds(record: Record) -> float:
        if within is not None:
            return max(record.time_to(within), _FASTEST)
        return max(record.seconds or 0, _FASTEST) if record.is_proved else math.inf

    return ratios(records, seconds)
