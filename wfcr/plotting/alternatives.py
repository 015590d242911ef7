"""The next best layouts side by side, with what each changes."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PathCollection
from matplotlib.lines import Line2D
from pandas import DataFrame

from wfcr.core.judge.findings import Findings
from wfcr.core.support.documents import Document
from wfcr.plotting.layout import draw_site, short
from wfcr.plotting.style import COLOURS, axes

_MOST_PANELS = 12
_COLUMNS = 3
_INCHES = 2.7
_STYLES: dict[str, Document] = {
    "as in the first": {"color": "0.45", "linewidth": 0.9},
    "new": {"color": COLOURS[1], "linewidth": 2.2},
    "left out": {"color": COLOURS[0], "linewidth": 1.2, "linestyle": ":"},
}
_LEAST_WIDTH = 4.5  # inches
_KEY_HEIGHT = 0.4
_PANEL_WIDTH = 0.96  # of its cell, which leaves room for gaps and titles
_PANEL_HEIGHT = 0.88
_MARK_SHARE = 0.4  # of their usual area


def _grid(results: Sequence[Findings]) -> tuple[int, int]:
    count = max(1, min(_MOST_PANELS, sum(bool(result.links) for result in results)))
    return math.ceil(count / _COLUMNS), min(count, _COLUMNS)


def panels_size(results: Sequence[Findings]) -> tuple[float, float]:
    """The inches of a figure with a panel for each result."""
    rows, columns = _grid(results)
    return max(_LEAST_WIDTH, _INCHES * columns), _INCHES * rows + _KEY_HEIGHT


def plot_alternatives(results: Sequence[Findings], table: DataFrame, ax: Axes | None = None) -> Axes:
    """Draw each layout, with the links in which it differs from the best."""
    ax = axes(ax, panels_size(results))
    ax.set_axis_off()
    rows, columns = _grid(results)
    shown = [result for result in results if result.links][:_MOST_PANELS]
    for place, result in enumerate(shown):
        row, column = divmod(place, columns)
        panel = ax.inset_axes(
            (column / columns, 1 - (row + 1) / rows, _PANEL_WIDTH / columns, _PANEL_HEIGHT / rows)
        )
        _draw_changes(shown[0], result, panel)
        figures = table.iloc[place]
        cost = f"+{short(figures.above_cheapest)}" if figures.above_cheapest else short(figures.cost)
        panel.set_title(f"{place + 1}: {cost}{'' if figures.proved else ', not proved'}", fontsize=9)
    key = [Line2D([], [], label=label, **style) for label, style in _STYLES.items()]
    ax.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=3, frameon=False, fontsize=8)
    return ax


def _draw_changes(first: Findings, result: Findings, ax: Axes) -> None:
    before, now = (
        {frozenset((link.source, link.target)): link.path for link in compared.links}
        for compared in (first, result)
    )
    groups = now.keys() & before.keys(), now.keys() - before.keys(), before.keys() - now.keys()
    for edges, style in zip(groups, _STYLES.values(), strict=True):
        ax.add_collection(LineCollection([(before | now)[edge] for edge in edges], **style))
    draw_site(result, ax)
    for marks in ax.collections[len(groups) :]:
        if isinstance(marks, PathCollection):
            marks.set_sizes(_MARK_SHARE * marks.get_sizes())
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.autoscale_view()
