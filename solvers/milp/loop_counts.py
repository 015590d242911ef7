"""The statistics of a Pyomo model, and of the rounds in which it is solved."""

import time

from wfcr.core.run.budget import Budget
from wfcr.core.run.tally import Tally
from wfcr.solvers.milp.backends.base import within
from wfcr.solvers.milp.backends.highs import relaxation_value
from wfcr.solvers.milp.program import Program

_COLUMNS_A_SECOND = 40_000  # HiGHS solves no more of these LPs


def count_model(tally: Tally, program: Program, more_rows: list[int], seconds: float) -> None:
    """``more_rows`` has the length of each row that the solver gets besides. Of several, the last counts."""
    tally.figures |= {
        "rows": program.matrix.shape[0] + len(more_rows),
        "columns": len(program.cost),
        "nonzeros": program.matrix.nnz + sum(more_rows),
    }
    for name, first in (("lp_bound", None), ("nodes", 0), ("rounds", 0), ("no_cross_rows", [])):
        tally.figures.setdefault(name, first)
    tally.count("build_seconds", seconds)


def count_lp_bound(budget: Budget, program: Program, share: float) -> None:
    """Solvers don't tell it, so HiGHS solves the relaxation first, if this share of the time is enough."""
    tally, part = budget.progress.tally, budget.part(share * budget.remaining)
    began = time.monotonic()
    value = None
    if len(program.cost) < _COLUMNS_A_SECOND * part.remaining:
        value = within(part, lambda: relaxation_value(program, part.remaining))
    tally.figures["lp_bound"] = None if value is None else program.offset + program.scale * value
    tally.count("lp_seconds", time.monotonic() - began)


def count_round(tally: Tally, phase: str, nodes: int, rows: int, seconds: float, checking: float) -> None:
    """``checking`` is the part of the ``seconds`` in which solutions were judged."""
    tally.count("nodes", nodes)
    tally.count("rounds")
    tally.count("solve_seconds", seconds - checking)
    tally.count("check_seconds", checking)
    tally.figures.setdefault("no_cross_rows", []).append(rows)
    counts = tally.entry("phases", phase, rounds=0, nodes=0, no_cross_rows=0, seconds=0.0)
    counts["rounds"] += 1
    counts["nodes"] += nodes
    counts["no_cross_rows"] += rows
    counts["seconds"] += seconds
