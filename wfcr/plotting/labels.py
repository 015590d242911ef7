"""Texts beside the nodes of a map, as many as fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.collections import LineCollection

from wfcr.core.support.arrays import Floats
from wfcr.plotting.style import literal

_SIZE = 6.0  # points
_SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_GAPS = (2.5, 6.0, 10.0)  # points from a node to its text; a farther one is the last resort
_LEAST_SHARE = 0.9  # a map with names for only some of its turbines would mislead


def label_nodes(ax: Any, points: Floats, texts: Sequence[str], first: int, forced: bool) -> None:
    """The texts from ``first`` on matter most.

    Without ``forced``, the others are drawn only if nearly all fit, clear of each other and of the cables.
    """
    ax.figure.draw_without_rendering()

    def in_points(places: Any) -> Floats:
        return np.asarray(ax.transData.transform(places) * 72 / ax.figure.dpi)

    drawn = (
        path
        for collection in ax.collections
        if isinstance(collection, LineCollection)
        for path in collection.get_segments()
    )
    cables = shapely.STRtree([shapely.LineString(in_points(path)) for path in drawn])
    at = in_points(points)
    places = {}
    taken = np.hstack([at - 2, at + 2])
    for node in (place for place in [*range(first, len(texts)), *range(first)] if texts[place]):
        lines = texts[node].split("\n")
        is_minor = node < first
        size = np.array([0.66 * _SIZE * max(map(len, lines)), 1.1 * _SIZE * len(lines)])
        tries = [(side, gap + 1.5 * (not is_minor) + 1.5 * (0 in side)) for gap in _GAPS for side in _SIDES]
        middles = np.array([at[node] + np.array(side) * (gap + size / 2) for side, gap in tries])
        boxes = np.hstack([middles - size / 2, middles + size / 2])
        overlaps = np.all((taken[:, :2] < boxes[:, None, 2:]) & (taken[:, 2:] > boxes[:, None, :2]), axis=2)
        is_taken = overlaps.sum(axis=1) > 0
        over_cables = np.bincount(
            cables.query(shapely.box(*boxes.T), "dwithin", 0.8)[0], minlength=len(tries)
        )
        best = int(np.argmin(1000 * is_taken + over_cables))
        if forced or not (is_taken[best] or (over_cables[best] and is_minor)):
            taken = np.vstack([taken, boxes[best]])
            places[node] = (*tries[best], over_cables[best])
    all_fit = forced or sum(node < first for node in places) >= _LEAST_SHARE * first
    for node, ((x, y), gap, is_over_cables) in places.items():
        if all_fit or node >= first:
            style: dict[str, Any] = {
                "ha": ("center", "left", "right")[x],
                "va": ("center", "bottom", "top")[y],
            }
            if is_over_cables:
                style["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            text = literal(texts[node])
            offset = (gap * x, gap * y)
            style |= {"textcoords": "offset points", "color": "0.2"}
            ax.annotate(text, points[node], offset, fontsize=_SIZE, zorder=4, **style).set_in_layout(False)
