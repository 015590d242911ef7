"""The tables of a paper's computational section, from a campaign's runs."""

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.problem.validation import items
from wfcr.core.support.errors import InputError, number, one_of
from wfcr.io.conventions import FilePath
from wfcr.studies.campaigns import measures
from wfcr.studies.campaigns.comparable import comparable, made, read_records
from wfcr.studies.campaigns.measures import COUNTS, FIGURES, SHIFTS
from wfcr.studies.campaigns.significance import holm, signed_rank_p
from wfcr.studies.campaigns.store import Record

if TYPE_CHECKING:
    from pandas import DataFrame

MEAN = "mean"  # in place of an instance
SPREAD = ("cost", "bound", "gap", "seconds", "nodes")
_TIMES = (0.1, 0.3, 1, 3, 10, 30, 60, 300, 600, 1800, 3600, 36_000)
_EARLIER_TIMES = 4
# What the tests compare, and the difference up to which two methods are tied on an instance.
_TESTED = {
    "cost": ("primal_gap", 1e-6),
    "seconds": ("seconds", 1e-9),
    "primal integral": ("primal_integral", 1e-9),
}
_WELL_BEFORE = 0.8  # of the time limit


def campaign_tables(
    *campaigns: FilePath,
    times: Sequence[float] | None = None,
    statistics: Sequence[str] = (),
    baseline: str | None = None,
) -> "dict[str, DataFrame]":
    """The tables of ``wfcr profile``, as pandas DataFrames. Gaps and excesses are shares, not per cent.

    A run that has not been made is missing, and a warning counts those. Means are taken over each
    instance's seeds, and then over the instances that all methods have.

    Args:
        *campaigns: Campaign files, their folders of results, or tables of other software's runs.
        times: The seconds at which the excess is read; by default a few up to the time limit.
        statistics: Further columns, by their names in ``results.csv``, such as ``"stars.added"``.
        baseline: The method to which seconds and nodes are set in ratio; by default the first.

    Returns:
        ``"instances"``: for each instance and method the mean cost, bound, final gap, seconds and nodes,
        each with its standard deviation over the seeds. ``"methods"``: runs proved, shifted geometric means
        of seconds and nodes, the root's gap, the share of it that cuts close, and the primal integral.
        ``"proved"``: the same over the instances that all methods proved. ``"excess"``: the cost over the
        best known at each time; infinite without a layout. ``"tests"``: Wilcoxon's signed-rank test for each
        pair of methods, with Holm's correction.
    """
    if not campaigns:
        raise InputError("campaign_tables needs a campaign file, or its folder of results")
    return tables_of(read_records(campaigns), times, statistics, baseline)


def tables_of(
    records: list[Record],
    times: Sequence[float] | None = None,
    statistics: Sequence[str] = (),
    baseline: str | None = None,
) -> "dict[str, DataFrame]":
    """All the tables of a campaign, by name."""
    known = {name for run in records for name, value in run.statistics.items() if not isinstance(value, str)}
    wanted = [statistics] if isinstance(statistics, str) else items(statistics, "statistics")
    statistics = [one_of(name, sorted(known), "statistic") for name in dict.fromkeys(wanted)]
    statistics = [name for name in statistics if name not in FIGURES]
    methods = list(dict.fromkeys(run.label for run in made(records)))
    baseline = methods[0] if baseline is None else one_of(baseline, methods, "method for the baseline")
    every = measures.frame_of(made(records), statistics)
    common = every[every.instance.isin({run.instance for run in comparable(records)})]
    proved = _by_method(measures.all_proved(common), statistics, baseline)
    overall = _by_method(common, statistics, baseline)
    for column in ("nodes", "nodes_ratio"):  # runs that timed out have only a part of theirs
        overall[column] = overall.method.map(proved.set_index("method")[column]).astype(float)
    return {
        "instances": _by_instance(records, every, statistics),
        "methods": overall,
        "proved": proved.drop(columns=[*COUNTS, "excess", "gap"]),
        "excess": _excess(records, _times(records, times)),
        "tests": _tests(common),
    }


def _by_instance(records: list[Record], frame: "DataFrame", statistics: list[str]) -> "DataFrame":
    import pandas as pd

    groups = frame.groupby(["instance", "method"], sort=False)
    table = groups.agg(runs=("proved", "size"), **{count: (count, "sum") for count in COUNTS})
    means = measures.without_logarithms(measures.by_instance(frame)).swaplevel()
    for figure in SPREAD:
        table[figure] = means[figure]
        table[f"{figure}_sd"] = groups[figure].std()
    for figure in ("excess", "gap_closed", *statistics):
        table[figure] = means[figure]
    planned = pd.DataFrame([(run.instance, run.label) for run in records], columns=["instance", "method"])
    counts = planned.groupby(["instance", "method"], sort=False).size()
    place = {name: rank for rank, name in enumerate(planned.instance.unique())}
    table = table.reindex(sorted(counts.index, key=lambda pair: place[pair[0]]))
    table[["runs", *COUNTS]] = table[["runs", *COUNTS]].fillna(0).astype(int)
    table.insert(1 + len(COUNTS), "missing", counts - table.runs)
    return table.reset_index()


def _by_method(frame: "DataFrame", statistics: list[str], baseline: str) -> "DataFrame":
    counts = {count: (count, "sum") for count in COUNTS}
    table = frame.groupby("method", sort=False).agg(
        instances=("instance", "nunique"), runs=("proved", "size"), **counts
    )
    means = measures.by_method(frame)
    figures = ["excess", "gap", "seconds", "nodes", "root_gap", "gap_closed", "primal_integral", *statistics]
    table = table.join(means[figures])
    for figure in SHIFTS:
        of_baseline = table[figure].get(baseline, math.nan)
        ratios = table[figure] / (of_baseline or math.nan)
        table.insert(list(table).index(figure) + 1, f"{figure}_ratio", ratios)
    table.attrs["baseline"] = baseline
    return table.reset_index()


def _times(records: list[Record], given: Sequence[float] | None) -> list[float]:
    if given is not None:
        return sorted({number(seconds, "a time", positive=True) for seconds in items(given, "times")})
    limit = max((run.time_limit for run in records if not math.isnan(run.time_limit)), default=math.inf)
    earlier = [seconds for seconds in _TIMES if seconds < _WELL_BEFORE * limit < math.inf]
    return [*earlier[-_EARLIER_TIMES:], limit]


def _excess(records: list[Record], times: list[float]) -> "DataFrame":
    import pandas as pd

    def means(runs: list[Record], keys: list[str]) -> "DataFrame":
        rows = [[run.instance, run.label, *map(run.excess_at, times)] for run in runs if run.best is not None]
        frame = pd.DataFrame(rows, columns=["instance", "method", *times]).astype(dict.fromkeys(times, float))
        by_instance = frame.groupby(["instance", "method"], sort=False).mean()
        return by_instance.groupby(keys, sort=False).mean().reset_index()

    overall = means(comparable(records), ["method"]).assign(instance=MEAN)
    return pd.concat([means(made(records), ["instance", "method"]), overall], ignore_index=True)


def _tests(frame: "DataFrame") -> "DataFrame":
    """Each instance is one pair of means over the seeds. Holm's correction is over the pairs of a measure."""
    import pandas as pd

    means = measures.by_instance(frame)
    rows = []
    for measure, (column, tie) in _TESTED.items():
        tests = []
        p_values = []
        for first, second in itertools.combinations(frame.method.unique(), 2):
            differences = (means[column][first] - means[column][second]).dropna().to_numpy()
            if len(differences):
                untied = differences[np.abs(differences) > tie]
                tests.append(
                    [measure, first, second, len(differences), (untied < 0).sum(), (untied > 0).sum()]
                )
                p_values.append(signed_rank_p(untied))
        rows += [[*test, *both] for test, *both in zip(tests, p_values, holm(p_values), strict=True)]
    columns = ["measure", "first", "second", "instances", "first_better", "second_better", "p", "p_holm"]
    return pd.DataFrame(rows, columns=columns)
