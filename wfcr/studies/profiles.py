"""Performance profiles and the overview of a campaign. A run without a layout counts as a failure."""

import math
import statistics
from collections import defaultdict
from collections.abc import Callable

from wfcr.io.write.summary import amount
from wfcr.studies.comparable import comparable, made
from wfcr.studies.store import Record
from wfcr.studies.typesetting import Text

_FASTEST = 0.01  # seconds: below this, times are noise


def ratios(records: list[Record], measure: Callable[[Record], float]) -> dict[str, list[float]]:
    """Dolan and Moré's ratios: a run's measure over the least on its instance and seed; inf if it failed."""
    least: dict[tuple[str, int], float] = defaultdict(lambda: math.inf)
    for record in records:
        least[record.instance, record.seed] = min(least[record.instance, record.seed], measure(record))
    found = defaultdict(list)
    for record in records:
        own = measure(record)
        found[record.label].append(own if own == math.inf else own / least[record.instance, record.seed])
    return dict(found)


def cost_ratios(records: list[Record]) -> dict[str, list[float]]:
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


def gap_table(records: list[Record]) -> Text:
    """A row for each instance with each method's mean excess over the best known, and totals."""
    labels = list(dict.fromkeys(record.label for record in made(records)))
    groups: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    best = {record.instance: record.best for record in records}
    for record in made(records):
        groups[record.instance][record.label].append(record)
    rows = [["instance", "best known", *labels]]
    for instance, cost in best.items():
        rows.append(
            [instance, amount(cost), *(_gap(groups[instance][label], statistics.mean) for label in labels)]
        )
    common = comparable(records)
    totals: dict[str, Callable[[list[Record]], str]] = {
        "mean": lambda runs: _gap(runs, statistics.mean),
        "worst": lambda runs: _gap(runs, max),
        "mean final gap": _final_gap,
        "proved": lambda runs: f"{sum(run.status == 'optimal' for run in runs)}/{len(runs)}",
        "mean seconds": lambda runs: f"{statistics.mean(run.seconds or run.time_limit for run in runs):.1f}",
    }
    by_method = [[record for record in common if record.label == label] for label in labels]
    rows += [
        [name, "", *(total(runs) if runs else "-" for runs in by_method)] for name, total in totals.items()
    ]
    return Text(rows, totals=len(totals))


def _final_gap(runs: list[Record]) -> str:
    if all(run.gap is None for run in runs):
        return "-"
    return f"{statistics.mean(float(not run.is_proved) if run.gap is None else run.gap for run in runs):.2%}"


def _gap(runs: list[Record], summarise: Callable[[list[float]], float]) -> str:
    found = [run.excess for run in runs if run.cost is not None]
    failed = sum(run.cost is None and not run.is_proved for run in runs)
    if not found:
        return "failed" if failed else "infeasible" if runs else "missing"
    return f"{summarise(found):.2%}" + (f" ({failed} failed)" if failed else "")
