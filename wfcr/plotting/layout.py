"""The picture of a layout."""

import math
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon

from wfcr.core.findings import Findings
from wfcr.io.formats import FilePath
from wfcr.io.write.summary import cable_totals, headline
from wfcr.plotting.style import axes, cable_colours, file_axes, literal, notebook_html, save_figure


def plot_layout(result: Findings, ax: Any = None) -> Any:
    """Links by cable type, with a legend and a scale bar."""
    problem, ax = result.problem, axes(ax, _size(result))
    thin = min(1.0, max(0.35, math.sqrt(100 / problem.turbine_count)))
    if problem.border is not None:
        ax.add_patch(
            Polygon(problem.border, facecolor="#F2F7FA", edgecolor="#A9BCC7", lw=0.8, label="border")
        )
    for k, corners in enumerate(problem.obstacles):
        ax.add_patch(
            Polygon(corners, facecolor="#D9D4C7", edgecolor="#8C8575", lw=0.6, label="obstacle" * (k == 0))
        )
    totals = cable_totals(result)
    widths = np.linspace(1.1, 2.6, len(totals)) * thin
    for total, colour, width in zip(totals, cable_colours(len(totals)), widths, strict=True):
        paths = [link.path for link in result.links if link.cable == total.cable and link.load]
        label = literal(f"cable {total.cable} (capacity {total.capacity})")
        ax.add_collection(
            LineCollection(paths, colors=colour, linewidths=width, label=label, capstyle="round")
        )
    if ties := [link.path for link in result.links if not link.load]:
        ax.add_collection(
            LineCollection(ties, colors="0.4", linewidths=thin, linestyles="--", label="ring tie")
        )
    dots = {"edgecolors": "0.15", "linewidths": 0.7 * thin, "zorder": 3}
    ax.scatter(*problem.turbines.T, s=18 * thin**2, color="white", label="turbine", **dots)
    ax.scatter(*problem.substations.T, s=60 * thin, marker="s", color="0.15", label="substation", **dots)
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.autoscale_view()
    _scale_bar(ax)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=8)
    ax.set_title(literal(f"{problem.name + ': ' if problem.name else ''}{headline(result)}"), fontsize=10)
    return ax


def save_picture(result: Findings, path: FilePath) -> None:
    save_figure(plot_layout(result, file_axes(_size(result))), path)


def layout_html(result: Findings, text: str) -> str:
    return notebook_html(plot_layout(result, file_axes(_size(result))), text)


def round_length(length: float) -> tuple[float, str]:
    """The largest of 1, 2 and 5 times a power of ten within ``length``, and its label."""
    power = 10 ** math.floor(math.log10(length))
    length = max(step * power for step in (1, 2, 5) if step * power <= length * 1.001)
    return length, f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"


def _size(result: Findings) -> tuple[float, float]:
    width, height = np.ptp(result.problem.nodes, axis=0)
    longest = max(width, height)
    return 2.0 + max(2.5, 5.5 * width / longest), 0.6 + max(2.2, 5.5 * height / longest)


def _scale_bar(ax: Any) -> None:
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    span = max(right - left, top - bottom)
    length, label = round_length(span / 5)
    height = bottom - 0.04 * span
    ax.plot([left, left + length], [height, height], color="0.15", lw=1.2, marker="|")
    ax.annotate(
        label, (left + length / 2, height), (0, 3), textcoords="offset points", ha="center", fontsize=8
    )
