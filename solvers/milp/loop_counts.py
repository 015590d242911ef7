"""The statistics of a Pyomo model, and of the rounds in which it is solved."""

from wfcr.core.run.budget import Budget
from wfcr.core.run.tally import Tally
from wfcr.solvers.milp.backends.highs import LpRelaxation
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


def count_lp_bound(budget: Budget, program: Program, share: float | None) -> LpRelaxation | None:
    """Solvers don't tell it, so HiGHS solves the relaxation first. Return that, if it was tried.

    With a ``share``, it is tried only if that much of the time is enough.
    """
    tally = budget.progress.tally
    part = budget if share is None else budget.part(share * budget.remaining)
    with tally.timing(name="lp_seconds"):
        if share is not None and len(program.cost) >= _COLUMNS_A_SECOND * part.remaining:
            return None
        relaxation = LpRelaxation(program)
        tally.figures["lp_bound"] = relaxation.solve(part)
    return relaxation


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
