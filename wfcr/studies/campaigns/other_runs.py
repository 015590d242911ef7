"""Results of other software, from a table, as records beside a campaign's."""

import math
from collections import defaultdict
from dataclasses import replace

from wfcr.core.judge.findings import relative_gap
from wfcr.core.support.errors import InputError, whole
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.columns import Fields
from wfcr.io.read.text.decoding import located
from wfcr.io.read.text.tables import Sheets, only_one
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
    table = only_one(
        path, Sheets(path, None).tables(_FIELDS, {"instance", "method", "cost"}.issubset, wanted)
    )
    table.warn_of_others(set(table.columns))
    records = []
    for line, row in table.rows:
        with located(path, line):
            cost, seconds, found, limit, seed, bound, best = (
                table.optional(row, f) for f in list(_FIELDS)[3:-1]
            )
            if min(cost or 0, seconds or 0, found or 0) < 0:
                raise InputError("a cost or a time is negative")
            status = table.text(row, "status").lower() or ("unknown" if cost is None else "feasible")
            status = "failed" if status in _CRASHES else status
            nodes = table.optional(row, "nodes")
            when = next(time for time in (found, seconds, limit, math.inf) if time is not None)
            run = (
                table.text(row, "instance"),
                table.text(row, "method"),
                whole(seed or 0, "the seed", least=0),
            )
            gap = None if cost is None else relative_gap(cost, bound)
            costs = () if cost is None else ((when, cost),)
            records.append(
                Record(
                    *run,
                    "",
                    status,
                    limit or math.nan,
                    best,
                    cost,
                    bound,
                    gap,
                    seconds,
                    costs,
                    statistics={"nodes": nodes},
                    has_trace=False,
                )
            )
    if not records:
        raise InputError(f"{path}: the table holds no run")
    return records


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
        Record(i, m, 0, "", "missing", limit) for i in list(best) for m in labels if (i, m) not in present
    ]
    return [
        replace(r, best=best[r.instance] if best[r.instance] < math.inf else None) for r in records + absent
    ]
