"""Tables and performance profiles from a campaign. A run without a layout counts as a failure throughout."""

import math
import re
import statistics
from collections import defaultdict
from collections.abc import Callable

from wfcr.io.write.summary import amount
from wfcr.studies.store import Record

_FASTEST = 0.01  # seconds: below this, times are noise
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {char: f"\\{char}" for char in "&%$#_{}"}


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
        return max(record.seconds or 0, _FASTEST) if record.status in ("optimal", "infeasible") else math.inf

    return ratios(records, seconds)


def gap_table(records: list[Record]) -> list[list[str]]:
    """A header, a row for each instance with each method's mean gap to the best known, and totals."""
    labels = list(dict.fromkeys(record.label for record in records))
    groups: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for record in records:
        groups[record.instance][record.label].append(record)
    rows = [["instance", "best known", *labels]]
    rows += [
        [instance, amount(runs[labels[0]][0].best), *(_gap(runs[label], statistics.mean) for label in labels)]
        for instance, runs in groups.items()
    ]
    own = [[record for record in records if record.label == label] for label in labels]
    rows.append(["mean", "", *(_gap(runs, statistics.mean) for runs in own)])
    rows.append(["worst", "", *(_gap(runs, max) for runs in own)])
    rows.append(
        ["proved", "", *(f"{sum(run.status == 'optimal' for run in runs)}/{len(runs)}" for runs in own)]
    )
    rows.append(
        [
            "mean seconds",
            "",
            *(f"{statistics.mean(run.seconds or run.time_limit for run in runs):.1f}" for runs in own),
        ]
    )
    return rows


def _gap(runs: list[Record], summarise: Callable[[list[float]], float]) -> str:
    found = [run.excess for run in runs if run.cost is not None]
    if not found:
        return "failed"
    return f"{summarise(found):.2%}" + (
        f" ({len(runs) - len(found)} failed)" if len(found) < len(runs) else ""
    )


def as_markdown(rows: list[list[str]]) -> str:
    def line(row: list[str]) -> str:
        return (
            "| "
            + " | ".join(re.sub(r"([\\|`*_<>\[\]&~$])", r"\\\1", " ".join(cell.split())) for cell in row)
            + " |\n"
        )

    return line(rows[0]) + "|---|" + "--:|" * (len(rows[0]) - 1) + "\n" + "".join(map(line, rows[1:]))


def as_latex(rows: list[list[str]]) -> str:
    lines = [
        " & ".join("".join(_LATEX.get(c, c) for c in " ".join(cell.split())) for cell in row) + r" \\"
        for row in rows
    ]
    body = [lines[0], r"\midrule", *lines[1:-4], r"\midrule", *lines[-4:]]
    opening = rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}"
    return "\n".join(
        [r"% needs \usepackage{booktabs}", opening, r"\toprule", *body, r"\bottomrule", r"\end{tabular}", ""]
    )
