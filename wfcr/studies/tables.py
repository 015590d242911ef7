"""The tables of a paper's computational section, from a campaign's runs."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from wfcr.core.problem.validation import items
from wfcr.core.support.errors import InputError, number
from wfcr.io.conventions import FilePath
from wfcr.studies.comparable import comparable, made, read_records
from wfcr.studies.store import Record

SHIFTS = {"seconds": 1.0, "nodes": 100.0}  # of the geometric means
MEAN = "mean"  # in place of an instance
_TIMES = (0.1, 0.3, 1, 3, 10, 30, 60, 300, 600, 1800, 3600, 36_000)
_EARLIER_TIMES = 4
# What the tests compare, and the difference up to which two methods are tied on an instance.
_MEASURES = {
    "cost": ("primal_gap", 1e-6),
    "seconds": ("seconds", 0.0),
    "primal integral": ("primal_integral", 0.0),
}
_SPREAD = ("cost", "bound", "gap", "seconds", "nodes")


def campaign_tables(*campaigns: FilePath, times: Sequence[float] | None = None) -> dict[str, Any]:
    """The tables of ``wfcr profile``, as pandas DataFrames. Gaps and excesses are shares, not per cent.

    A run that has not been made is missing, and a warning counts those. Means are taken over each
    instance's seeds, and then over the instances that all methods have.

    Args:
        *campaigns: Campaign files, their folders of results, or tables of other software's runs.
        times: The seconds at which the excess is read; by default a few up to the time limit.

    Returns:
        ``"instances"``: for each instance and method the mean cost, bound, final gap, seconds and nodes,
        each with its standard deviation over the seeds. ``"methods"``: runs proved, shifted geometric means
        of seconds and nodes, the mean root gap and the primal integral. ``"excess"``: the cost over the best
        known at each time; infinite without a layout. ``"tests"``: Wilcoxon's signed-rank test for each pair
        of methods, with Holm's correction.
    """
    if not campaigns:
        raise InputError("campaign_tables needs a campaign file, or its folder of results")
    return tables_of(read_records(campaigns), times)


def tables_of(records: list[Record], times: Sequence[float] | None = None) -> dict[str, Any]:
    common = _frame(comparable(records))
    return {
        "instances": _by_instance(records),
        "methods": _by_method(common),
        "excess": _excess(records, _times(records, times)),
        "tests": _tests(common),
    }


def _frame(records: list[Record]) -> Any:
    """A row for each run. A run that failed takes its whole time."""
    import pandas as pd

    figures = [*_SPREAD, "excess", "primal_gap", "root_gap", "primal_integral"]
    rows = []
    for run in records:
        root = run.statistics.get("root_bound") or run.statistics.get("lp_bound")
        has_answer = run.cost is not None or run.is_proved
        excess = 0.0 if run.status == "infeasible" else run.excess
        rows.append(
            {
                "instance": run.instance,
                "method": run.label,
                "proved": run.is_proved,
                "failed": not has_answer,
                "cost": run.cost,
                "bound": run.bound,
                "gap": 0.0 if run.status == "infeasible" else run.gap,
                "seconds": run.seconds if has_answer and run.seconds is not None else run.time_limit,
                "nodes": run.statistics.get("nodes"),
                "excess": excess,
                "primal_gap": 1 - 1 / (1 + excess),
                "root_gap": max(0.0, 1 - root / run.best) if root is not None and run.best else None,
                "primal_integral": run.primal_integral,
            }
        )
    frame = pd.DataFrame(rows, columns=["instance", "method", "proved", "failed", *figures])
    return frame.astype(dict.fromkeys(figures, float))


def _by_instance(records: list[Record]) -> Any:
    import pandas as pd

    groups = _frame(made(records)).groupby(["instance", "method"], sort=False)
    table = groups.agg(runs=("proved", "size"), proved=("proved", "sum"), failed=("failed", "sum"))
    for figure in _SPREAD:
        table[figure] = groups[figure].mean()
        table[f"{figure}_sd"] = groups[figure].std()
    planned = pd.DataFrame([(run.instance, run.label) for run in records], columns=["instance", "method"])
    counts = planned.groupby(["instance", "method"], sort=False).size()
    place = {name: k for k, name in enumerate(planned.instance.unique())}
    table = table.reindex(sorted(counts.index, key=lambda pair: place[pair[0]]))
    table[["runs", "proved", "failed"]] = table[["runs", "proved", "failed"]].fillna(0).astype(int)
    table.insert(3, "missing", counts - table.runs)
    return table.reset_index()


def _by_method(frame: Any) -> Any:
    """Where a method gives gaps at all, a run without one counts as 100%."""
    frame = frame.copy()
    gives_gaps = frame.groupby("method").gap.transform("count") > 0
    frame["gap"] = frame.gap.mask(gives_gaps & frame.gap.isna(), 1.0)
    frame["excess"] = frame.excess.mask(frame.failed.astype(bool))
    for figure, shift in SHIFTS.items():
        frame[figure] = np.log(frame[figure] + shift)
    figures = ["excess", "gap", "seconds", "nodes", "root_gap", "primal_integral"]
    by_instance = frame.groupby(["method", "instance"], sort=False)[figures].mean()
    table = frame.groupby("method", sort=False).agg(
        instances=("instance", "nunique"),
        runs=("proved", "size"),
        proved=("proved", "sum"),
        failed=("failed", "sum"),
    )
    table = table.join(by_instance.groupby("method", sort=False).mean())
    for figure, shift in SHIFTS.items():
        table[figure] = (np.exp(table[figure]) - shift).clip(lower=0)
    return table.reset_index()


def _times(records: list[Record], given: Sequence[float] | None) -> list[float]:
    if given is not None:
        return sorted({number(seconds, "a time", positive=True) for seconds in items(given, "times")})
    limit = max(record.time_limit for record in records)
    return [*[seconds for seconds in _TIMES if seconds < 0.8 * limit][-_EARLIER_TIMES:], limit]


def _excess(records: list[Record], times: list[float]) -> Any:
    import pandas as pd

    def means(runs: list[Record], keys: list[str]) -> Any:
        rows = [[run.instance, run.label, *map(run.excess_at, times)] for run in runs if run.best is not None]
        frame = pd.DataFrame(rows, columns=["instance", "method", *times]).astype(dict.fromkeys(times, float))
        by_instance = frame.groupby(["instance", "method"], sort=False).mean()
        return by_instance.groupby(keys, sort=False).mean().reset_index()

    overall = means(comparable(records), ["method"]).assign(instance=MEAN)
    return pd.concat([means(made(records), ["instance", "method"]), overall], ignore_index=True)


def _tests(frame: Any) -> Any:
    """Each instance is one pair of means over the seeds. Holm's correction is over the pairs of a measure."""
    import pandas as pd
    from scipy.stats import wilcoxon

    rows = []
    for measure, (column, tie) in _MEASURES.items():
        means = frame.groupby(["method", "instance"], sort=False)[column].mean()
        tests: list[list[Any]] = []
        for first, second in itertools.combinations(frame.method.unique(), 2):
            differences = (means[first] - means[second]).to_numpy()
            untied = differences[np.abs(differences) > tie]
            p = float(wilcoxon(untied).pvalue) if len(untied) else 1.0
            tests.append(
                [measure, first, second, len(differences), (untied < 0).sum(), (untied > 0).sum(), p]
            )
        rows += [[*test, p] for test, p in zip(tests, holm([test[-1] for test in tests]), strict=True)]
    columns = ["measure", "first", "second", "instances", "first_better", "second_better", "p", "p_holm"]
    return pd.DataFrame(rows, columns=columns)


def holm(p_values: list[float]) -> list[float]:
    """
    >>> holm([0.04, 0.01, 0.03])
    [0.06, 0.03, 0.06]
    """
    corrected = [math.nan] * len(p_values)
    highest = 0.0
    for rank, place in enumerate(np.argsort(p_values, kind="stable").tolist()):
        highest = max(highest, min(1.0, (len(p_values) - rank) * p_values[place]))
        corrected[place] = highest
    return corrected
