"""The log of a search: a line for each round at a root, and for each node."""

import contextlib
import math

from wfcr.core.judge.findings import relative_gap
from wfcr.core.run.progress import Progress
from wfcr.core.support.text import printable
from wfcr.solvers.branch_cut.parts.node import Fate, Node, NodeOutcome
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.search import Search

_COLUMNS = {
    "seconds": 8, "nodes": 6, "open": 5, "depth": 5, "round": 5, "columns": 7, "rows": 5,
    "LP": 15, "bound": 15, "best": 15, "gap": 7,
}  # fmt: skip
_LINES_A_HEADING = 30


class Log:
    """It goes to standard output, as a MILP solver's does. A star marks a better layout."""

    def __init__(self, search: Search, progress: Progress) -> None:
        self._search = search
        self._progress = progress
        self._lines = 0
        self._layouts = 0

    def after_round(self, node: Node, point: Point) -> None:
        """Print a line for a round at the root."""
        if not node.path:
            lp = point.master.lp
            price = self._search.stages[node.stage].price
            value = point.objective + price if point.master.is_feasible else None
            master = "routes" if point.master.has_routes else "arcs"
            self._line(node, (point.round, len(lp.columns), len(lp.rows)), value, f"on {master}")

    def after_node(self, node: Node, outcome: NodeOutcome) -> None:
        """Print a line for a node that is done."""
        decision = outcome.children[0].decision if outcome.fate is Fate.BRANCHED else None
        self._line(node, ("", "", ""), node.least, f"split on {decision[0].kind}" if decision else "closed")

    def _line(self, node: Node, sizes: tuple[object, ...], value: float | None, remark: str) -> None:
        progress = self._progress
        gap = relative_gap(progress.cost, progress.bound) if progress.layout else None
        counts = progress.tally.figures.get("nodes", 0), self._search.open_count, len(node.path), *sizes
        amounts = map(_money, (value, progress.bound, progress.cost))
        cells = f"{progress.seconds:.2f}", *counts, *amounts, "-" if gap is None else f"{gap:.2%}"
        if len(self._search.stages) > 1:
            remark += f", stage {node.stage}"
        if progress.improvements > self._layouts:
            self._layouts = progress.improvements
            remark += "  * " + next(step.source for step in reversed(progress.trace) if step.source)
        if not self._lines % _LINES_A_HEADING:
            _print(tuple(_COLUMNS), "")
        self._lines += 1
        _print(cells, remark)


def _money(amount: float | None) -> str:
    return "-" if amount is None or math.isinf(amount) else f"{amount:.2f}"


def _print(cells: tuple[object, ...], remark: str) -> None:
    line = " ".join(f"{cell!s:>{width}}" for cell, width in zip(cells, _COLUMNS.values(), strict=True))
    with contextlib.suppress(BrokenPipeError):  # a closed pipe must not end the proof
        print(printable(f"{line}  {remark}".rstrip()), flush=True)
