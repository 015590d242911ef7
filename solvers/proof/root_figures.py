"""The bounds at the root, for the statistics. With several stages, each is the least of theirs."""

import math

from wfcr.solvers.branch_cut.parts.node import Node, NodeOutcome
from wfcr.solvers.branch_cut.search import Search


class RootFigures:
    """It watches a search that begins at its roots. A root that is still open counts with what it has."""

    def __init__(self, search: Search) -> None:
        self._search = search
        roots = (node for node in search.open_nodes() if search.stages[node.stage].bounding)
        self._after_cuts = {node.stage: node.least for node in roots}
        self._before_cuts: dict[int, float] = {}
        self._is_cut: set[int] = set()

    def after_round(self, node: Node) -> None:
        """Note a root's bound, before and after its cuts."""
        if not node.path and node.stage in self._after_cuts:
            if node.history:
                self._is_cut.add(node.stage)
            if node.stage not in self._is_cut:
                self._before_cuts[node.stage] = node.least
            self._note(node)

    def after_node(self, node: Node, outcome: NodeOutcome) -> None:
        """Note a root's last bound."""
        if not node.path and node.stage in self._after_cuts:
            if not node.history and node.stage not in self._is_cut:
                self._before_cuts[node.stage] = node.least
            self._note(node)

    def _note(self, node: Node) -> None:
        self._after_cuts[node.stage] = node.least
        figures = {"lp_bound": self._after_cuts | self._before_cuts, "root_bound": self._after_cuts}
        for name, bounds in figures.items():
            least = min(self._search.bounding.cutoff, *bounds.values())
            self._search.tally.figures[name] = least if math.isfinite(least) else None
