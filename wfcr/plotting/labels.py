"""Texts beside the nodes of a map, as many as fit."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from wfcr.core.support.arrays import Floats
from wfcr.plotting.style import literal

_SIZE = 6.0  # points
_CORNERS = ((1, 1), (1, -1), (-1, 1), (-1, -1))
_LEAST_SHARE = 0.9  # a map with names for only some of its turbines would mislead


def label_nodes(ax: Any, points: Floats, texts: Sequence[str], first: int, forced: bool) -> None:
    """The texts from ``first`` on matter most.

    Without ``forced``, the others are drawn only if nearly all fit.
    """
    ax.figure.draw_without_rendering()
    at = ax.transData.transform(points) * 72 / ax.figure.dpi
    taken, places = np.hstack([at - 2, at + 2]), {}
    for node in [*range(first, len(texts)), *range(first)]:
        lines = texts[node].split("\n")
        size = np.array([0.62 * _SIZE * max(map(len, lines)), 1.1 * _SIZE * len(lines)])
        for corner in _CORNERS:
            ends = at[node] + np.array(corner) * np.array([[2.5, 2.5], 2.5 + size])
            box = np.concatenate([ends.min(axis=0), ends.max(axis=0)])
            if not ((taken[:, :2] < box[2:]) & (taken[:, 2:] > box[:2])).all(axis=1).any():
                taken, places[node] = np.vstack([taken, box]), corner
                break
    all_fit = forced or sum(node < first for node in places) >= _LEAST_SHARE * first
    for node in range(0 if all_fit else first, len(texts)):
        if texts[node] and (forced or node in places):
            x, y = places.get(node, _CORNERS[0])
            gap = 2.5 if node < first else 4
            side = {"ha": "left" if x > 0 else "right", "va": "bottom" if y > 0 else "top"}
            style = {"textcoords": "offset points", "fontsize": _SIZE, "color": "0.2", "zorder": 4}
            ax.annotate(
                literal(texts[node]), points[node], (gap * x, gap * y), **side, **style
            ).set_in_layout(False)
