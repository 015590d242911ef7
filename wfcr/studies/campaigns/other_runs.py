"""Results of other software, from a table, as records beside a campaign's."""

import math
from collections import defaultdict
from dataclasses import replace

from wfcr.core.judge.findings import relative_gap
from wfcr.core.support.errors import InputError, whole
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.columns import Fields
from wfcr.io.read.text.decoding import located
from wfcr.io.read.text.tables import Row, Sheets, Table, only_one
from wfcr.studies.campaigns.store import Record

_FIELDS: Fields = {
    "instance": ("text", "instance farm problem"),
    "method": ("text", "method solver algorithm label"),
    "status": ("text", "status"),
    "cost": ("money", "cost objective"),
    "seconds": ("time", "seconds time runtime"),
    "found": ("time", "timetobest"),
    "time_limit": ("time", "timelimit"),
    "seed": ("count", "seed"),
    "bound": ("money", "bound lowerbound"),
    "best": ("money", "bestknown"),
    "nodes": ("count", "nodes"),
}
_CRASHES = ("failed", "error", "crashed", "crash", "killed")


def read_runs(path: FilePath) -> list[Record]:
    """A row is a run. An empty cost says that it found no layout."""
    wanted = "the columns instance, method and cost"
    tables = Sheets(path, None).tables(_FIELDS, {"instance", "method", "cost"}.issubset, wanted)
    table = only_one(path, tables)
    table.warn_of_others(set(table.columns))
    records = []
    for line, row in table.rows:
        with located(path, line):
            records.append(_record(table, row))
    if not records:
        raise InputError(f"{path}: the table holds no run")
    return records


def _record(table: Table, row: Row) -> Record:
    cost = table.optional(row, "cost")
    seconds = table.optional(row, "seconds")
    found_after = table.optional(row, "found")
    time_limit = table.optional(row, "time_limit")
    bound = table.optional(row, "bound")
    if min(cost or 0, seconds or 0, found_after or 0) < 0:
        raise InputError("a cost or a time is negative")
    status = table.text(row, "status").lower() or ("unknown" if cost is None else "feasible")
    when = next(time for time in (found_after, seconds, time_limit, math.inf) if time is not None)
    return Record(
        instance=table.text(row, "instance"),
        label=table.text(row, "method"),
        seed=whole(table.optional(row, "seed") or 0, "the seed", least=0),
        file="",
        status="failed" if status in _CRASHES else status,
        time_limit=time_limit or math.nan,
        best=table.optional(row, "best"),
        cost=cost,
        bound=bound,
        gap=None if cost is None else relative_gap(cost, bound),
        seconds=seconds,
        costs=() if cost is None else ((when, cost),),
        statistics={"nodes": table.optional(row, "nodes")},
        has_trace=False,
    )


def joined(records: list[Record]) -> list[Record]:
    """With one best known cost for each instance. A method that lacks an instance gets a missing run."""
    best: dict[str, float] = defaultdict(lambda: math.inf)
    seen = set()
    for record in records:
        if (run := (record.instance, record.label, record.seed)) in seen:
            raise InputError(f"{record.label} on {record.instance}, seed {record.seed}, is listed twice")
        seen.add(run)
        best[record.instance] = min(best[record.instance], record.best or math.inf, record.cost or math.inf)
    # A run that states no limit had the longest that any has, or else as long as any took.
    limits = [record.time_limit for record in records if not math.isnan(record.time_limit)]
    limit = max(limits or [record.seconds for record in records if record.seconds], default=math.nan)
    records = [replace(run, time_limit=limit) if math.isnan(run.time_limit) else run for run in records]
    present = {run[:2] for run in seen}
    labels = dict.fromkeys(record.label for record in records)
    absent = [
        Record(instance, label, seed=0, file="", status="missing", time_limit=limit)
        for instance in best
        for label in labels
        if (instance, label) not in present
    ]
    known = {instance: cost for instance, cost in best.items() if cost < math.inf}
    return [replace(record, best=known.get(record.instance)) for record in records + absent]
