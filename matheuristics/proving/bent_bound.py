"""Raising the bound of a problem with bends, by what its crossings must at least cost.

Where two straight links cross, one of their cables goes round an end of the other. So if both are built,
their detours together are at least the shortest of those four ways round.
"""

import numpy as np

from wfcr.core.geometry.contacts import crossing_pairs
from wfcr.core.geometry.segments import distances
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.linear import Row, Side, Statement, between
from wfcr.core.problem.problem import Problem

Edge = tuple[int, int]


class DetourRows:
    """``relaxed`` is the problem without no-cross rules.

    `problem` adds the rows for the crossings seen so far.
    """

    def __init__(self, relaxed: Problem) -> None:
        self._relaxed, self._price = relaxed, float(relaxed.prices.min())
        self._detours: dict[tuple[Edge, Edge], float] = {}

    def learn(self, layout: Layout) -> bool:
        """Return whether the layout has a crossing that is new."""
        links, known = self._relaxed.links, len(self._detours)
        edges = [(min(a, b), max(a, b)) for a, b in layout.pairs.tolist() if not links.routed[a, b]]
        for i, j in crossing_pairs([links.path(*edge) for edge in edges]) if edges else ():
            first, second = sorted((edges[i], edges[j]))
            ends = self._relaxed.nodes[[*first, *second]]
            apart = distances(ends, ends)
            ways = np.append(apart[:2, 2:].sum(axis=0) - apart[0, 1], apart[2:, :2].sum(axis=0) - apart[2, 3])
            self._detours[first, second] = max(0.0, float(ways.min()) * (1 - 1e-9))
        return len(self._detours) > known

    def problem(self) -> Problem:
        longest = max(self._detours.values(), default=0.0)
        edges = dict.fromkeys(edge for pair in self._detours for edge in pair)
        # An edge's detour is in units of the longest, so that the rows are well scaled.
        extra = {
            edge: Side(f"detour {edge}", upper=1, whole=False, price=self._price * longest) for edge in edges
        }
        rows = []
        for pair, detour in self._detours.items():
            if (share := detour / (longest or 1)) > 1e-6:
                both = tuple(term._replace(weight=share) for edge in pair for term in between(*edge))
                rows.append(
                    Row("detour", (), both, upper=share, sides=tuple((extra[edge], -1.0) for edge in pair))
                )
        added, own = Statement(tuple(rows), tuple(extra.values())), self._relaxed.constraints
        return self._relaxed.replace(constraints=added if own is None else own.joined(added))
