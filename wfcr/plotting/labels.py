"""Texts beside the nodes of a map, as many as fit."""

from collections.abc import Sequence

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document
from wfcr.plotting.style import figure_of, literal

_SIZE = 6.0  # points
_SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1))
_GAPS = (2.5, 6.0, 10.0)  # points from a node to its text; a farther one is the last resort
_LEAST_SHARE = 0.9  # a map with names for only some of its turbines would mislead
_POINTS_AN_INCH = 72
_LETTER_WIDTH = 0.66  # of the size
_LINE_HEIGHT = 1.1
_WIDER_GAP = 1.5  # points, beside a substation, and straight beside or above a node
_OFF_CABLES = 0.8  # points
_TAKEN = 1000  # as bad as covering so many cables


def label_nodes(ax: Axes, points: Floats, texts: Sequence[str], first: int, forced: bool) -> None:
    """The texts from ``first`` on matter most.

    Without ``forced``, the others are drawn only if nearly all fit, clear of each other and of the cables.
    """
    figure_of(ax).draw_without_rendering()

    def in_points(places: ArrayLike) -> Floats:
        return np.asarray(ax.transData.transform(places) * _POINTS_AN_INCH / figure_of(ax).dpi)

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
        size = np.array([_LETTER_WIDTH * _SIZE * max(map(len, lines)), _LINE_HEIGHT * _SIZE * len(lines)])
        least_gap = 0 if is_minor else _WIDER_GAP
        tries = [
            (side, gap + least_gap + (_WIDER_GAP if 0 in side else 0)) for gap in _GAPS for side in _SIDES
        ]
        middles = np.array([at[node] + np.array(side) * (gap + size / 2) for side, gap in tries])
        boxes = np.hstack([middles - size / 2, middles + size / 2])
        overlaps = np.all((taken[:, :2] < boxes[:, None, 2:]) & (taken[:, 2:] > boxes[:, None, :2]), axis=2)
        is_taken = overlaps.sum(axis=1) > 0
        over_cables = np.bincount(
            cables.query(shapely.box(*boxes.T), "dwithin", _OFF_CABLES)[0], minlength=len(tries)
        )
        best = int(np.argmin(_TAKEN * is_taken + over_cables))
        if forced or not (is_taken[best] or (over_cables[best] and is_minor)):
            taken = np.vstack([taken, boxes[best]])
            places[node] = (*tries[best], over_cables[best])
    all_fit = forced or sum(node < first for node in places) >= _LEAST_SHARE * first
    for node, ((x, y), gap, is_over_cables) in places.items():
        if all_fit or node >= first:
            style: Document = {
                "ha": ("center", "left", "right")[x],
                "va": ("center", "bottom", "top")[y],
            }
            if is_over_cables:
                style["bbox"] = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
            text = literal(texts[node])
            offset = (gap * x, gap * y)
            style |= {"textcoords": "offset points", "color": "0.2"}
            ax.annotate(text, points[node], offset, fontsize=_SIZE, zorder=4, **style).set_in_layout(False)
