"""What is measured of a campaign's runs. Every table takes its figures, and the words for them, from here."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from wfcr.studies.campaigns.store import Record

if TYPE_CHECKING:
    import pandas

SHIFTS = {"seconds": 1.0, "nodes": 100.0}  # of the geometric means
FIGURES = (
    "cost", "bound", "gap", "seconds", "nodes", "excess", "primal_gap", "root_gap", "gap_closed",
    "primal_integral",
)  # fmt: skip
COUNTS = ("proved", "no_layout", "failed")
RULES = {
    "runs": "A run has no layout if it ended without one, and has failed if it crashed or hung.",
    "excess": "The excess is the cost over the best known, of the runs that have a layout.",
    "gap": "A run without a bound or a layout has a gap of 100%, unless its method never gives a bound.",
    "seconds": "Seconds are those to the proof; an unproved run counts as its time limit.",
    "nodes": "Nodes count only for proved runs.",
    "means": "Means are over an instance's seeds, and then over the instances. Those of seconds and nodes "
    f"are geometric, shifted by {SHIFTS['seconds']:g} and {SHIFTS['nodes']:g}.",
    "root_gap": "The root gap is to the best known cost, and closed is the share of the LP's gap that the "
    "root's cuts close.",
    "primal_integral": "The primal integral needs a trace, so other software has none.",
}


def frame_of(records: Sequence[Record], statistics: Sequence[str] = ()) -> "pandas.DataFrame":
    """A row for each run that was made, with a column for each of these ``statistics`` too."""
    import pandas

    columns = ["instance", "method", *COUNTS, *FIGURES, *statistics]
    rows = [_row(run) | {name: run.statistics.get(name) for name in statistics} for run in records]
    frame = pandas.DataFrame(rows, columns=columns)
    frame = frame.astype(dict.fromkeys([*FIGURES, *statistics], float) | dict.fromkeys(COUNTS, bool))
    gives_bounds = frame.bound.notna().groupby(frame.method).transform("any") | frame.proved
    frame["gap"] = frame.gap.mask(gives_bounds.groupby(frame.method).transform("any") & frame.gap.isna(), 1.0)
    return frame


def _row(run: Record) -> dict[str, object]:
    is_infeasible = run.status == "infeasible"
    has_failed = run.status == "failed"
    excess = 0.0 if is_infeasible else run.excess
    lp_bound = run.statistics.get("lp_bound")
    root_bound = run.statistics.get("root_bound")
    last_root_bound = lp_bound if root_bound is None else root_bound
    root_gap = gap_closed = None
    if run.best and last_root_bound is not None:
        root_gap = max(0.0, (run.best - last_root_bound) / abs(run.best))
    if run.best and lp_bound is not None and not math.isclose(lp_bound, run.best, rel_tol=1e-9):
        gap_closed = min(1.0, (last_root_bound - lp_bound) / (run.best - lp_bound))
    is_timed_proof = run.is_proved and run.seconds is not None
    return {
        "instance": run.instance,
        "method": run.label,
        "proved": run.is_proved,
        "no_layout": run.cost is None and not run.is_proved and not has_failed,
        "failed": has_failed,
        "cost": run.cost,
        "bound": run.bound,
        "gap": 0.0 if is_infeasible or (run.is_proved and run.gap is None) else run.gap,
        "seconds": min(run.seconds or 0.0, run.time_limit) if is_timed_proof else run.time_limit,
        "nodes": run.statistics.get("nodes") if run.is_proved else None,
        "excess": None if run.cost is None else excess,
        "primal_gap": 1 - 1 / (1 + excess),
        "root_gap": root_gap,
        "gap_closed": gap_closed,
        "primal_integral": run.primal_integral,
    }


def by_instance(frame: "pandas.DataFrame") -> "pandas.DataFrame":
    """The means over the seeds, by method and instance. Seconds and nodes are their shifted logarithms."""
    figures = frame.drop(columns=list(COUNTS))
    for figure, shift in SHIFTS.items():
        figures[figure] = np.log(figures[figure] + shift)
    return figures.groupby(["method", "instance"], sort=False).mean()


def without_logarithms(means: "pandas.DataFrame") -> "pandas.DataFrame":
    """Means of shifted logarithms, turned back into shifted geometric means."""
    plain = {figure: (np.exp(means[figure]) - shift).clip(lower=0) for figure, shift in SHIFTS.items()}
    return means.assign(**plain)


def by_method(frame: "pandas.DataFrame") -> "pandas.DataFrame":
    """Each method's figures, as means over the instances."""
    return without_logarithms(by_instance(frame).groupby("method", sort=False).mean())


def all_proved(frame: "pandas.DataFrame") -> "pandas.DataFrame":
    """The runs on instances that every method proved with every seed. One that never proves has no say."""
    provers = frame[frame.groupby("method").proved.transform("any")]
    return provers[provers.groupby("instance").proved.transform("all")]


def rules(*names: str) -> str:
    """The sentences that say how these figures are counted."""
    return " ".join(RULES[name] for name in names)
