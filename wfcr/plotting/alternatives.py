"""The next best layouts side by side, with what each changes."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from wfcr.core.judge.findings import Findings
from wfcr.plotting.layout import draw_site, short
from wfcr.plotting.style import COLOURS, axes

_MOST_PANELS = 12
_COLUMNS = 3
_INCHES = 2.7
_STYLES: dict[str, dict[str, Any]] = {
    "as in the first": {"color": "0.45", "linewidth": 0.9},
    "new": {"color": COLOURS[1], "linewidth": 2.2},
    "left out": {"color": COLOURS[0], "linewidth": 1.2, "linestyle": ":"},
}


def _grid(results: Sequence[Findings]) -> tuple[int, int]:
    count = max(1, min(_MOST_PANELS, sum(bool(result.links) for result in results)))
    return math.ceil(count / _COLUMNS), min(count, _COLUMNS)


def panels_size(results: Sequence[Findings]) -> tuple[float, float]:
    """The inches of a figure with a panel for each result."""
    rows, columns = _grid(results)
    return max(4.5, _INCHES * columns), _INCHES * rows + 0.4


def plot_alternatives(results: Sequence[Findings], table: Any, ax: Any = None) -> Any:
    """Draw each layout, with the links in which it differs from the best."""
    ax = axes(ax, panels_size(results))
    ax.set_axis_off()
    rows, columns = _grid(results)
    shown = [result for result in results if result.links][:_MOST_PANELS]
    for place, result in enumerate(shown):
        row, column = divmod(place, columns)
        panel = ax.inset_axes((column / columns, 1 - (row + 1) / rows, 0.96 / columns, 0.88 / rows))
        _draw_changes(shown[0], result, panel)
        figures = table.iloc[place]
        cost = f"+{short(figures.above_cheapest)}" if figures.above_cheapest else short(figures.cost)
        panel.set_title(f"{place + 1}: {cost}{'' if figures.proved else ', not proved'}", fontsize=9)
    key = [Line2D([], [], label=label, **style) for label, style in _STYLES.items()]
    ax.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize=8)
    return ax


def _draw_changes(first: Findings, result: Findings, ax: Any) -> None:
    before, now = (
        {frozenset((link.source, link.target)): link.path for link in compared.links}
        for compared in (first, result)
    )
    groups = now.keys() & before.keys(), now.keys() - before.keys(), before.keys() - now.keys()
    for edges, style in zip(groups, _STYLES.values(), strict=True):
        ax.add_collection(LineCollection([(before | now)[edge] for edge in edges], **style))
    draw_site(result, ax)
    for marks in ax.collections[len(groups) :]:
        if hasattr(marks, "set_sizes"):
            marks.set_sizes(0.4 * marks.get_sizes())
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.autoscale_view()
