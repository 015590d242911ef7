"""The picture of a layout."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from wfcr.core.geometry.outlines import oriented_rings, polygon_of
from wfcr.core.geometry.raster import Raster
from wfcr.core.judge.findings import Findings
from wfcr.core.problem.problem import Problem
from wfcr.io.conventions import FilePath
from wfcr.io.write.summary import cable_totals, feeders_by_substation, headline
from wfcr.plotting.faults import fault_marks
from wfcr.plotting.labels import label_nodes
from wfcr.plotting.style import (
    axes,
    cable_colours,
    file_axes,
    literal,
    notebook_html,
    png_text,
    save_figure,
    text_html,
)

_FAULT, _MOST_PIXELS = "#E00000", 1000
_FRAME = 1.0  # the farm's extents, from its middle
_MOST_NAMED = 300  # turbines; the names of more never fit


def plot_layout(
    result: Findings, ax: Any = None, names: bool | None = None, notes: Mapping[str, str] | None = None
) -> Any:
    """Links by cable type, with a legend and a scale bar. ``notes`` stand under substations' names."""
    problem = result.problem
    ax = axes(ax, picture_size(problem))
    thin = _thinness(problem)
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
    _draw_faults(result, ax)
    draw_site(result, ax)
    finish_map(problem, ax, f"{problem.name + ': ' if problem.name else ''}{headline(result)}", names, notes)
    return ax


def _draw_faults(result: Findings, ax: Any) -> None:
    paths, points = fault_marks(result)
    if paths:
        style = {"colors": _FAULT, "linewidths": 7, "alpha": 0.4, "zorder": 1.5, "capstyle": "round"}
        ax.add_collection(LineCollection(paths, label="cable at fault", **style))  # type: ignore[arg-type]
    if points:
        ax.scatter(*np.array(points).T, s=130, facecolors="none", edgecolors=_FAULT, zorder=4, label="fault")


def raster_style(raster: Raster) -> tuple[Any, dict[str, Any]]:
    """No more cells than a picture shows, and their colours. Those without data are grey."""
    step = 1 + max(raster.factors.shape) // _MOST_PIXELS
    factors = raster.factors[::step, ::step]
    colours = LinearSegmentedColormap.from_list("ground", ["#FFFFFF", "#F3E3BC", "#C4A069"])
    highest = max(float(np.nanpercentile(np.append(factors, raster.least), 99)), 1.01 * raster.least)
    return factors, {"cmap": colours.with_extremes(bad="#9A9A9A"), "vmin": raster.least, "vmax": highest}


def _draw_raster(raster: Raster, ax: Axes) -> None:
    """It lies under the map, and does not widen it."""
    west, south, east, north = raster.bounds
    factors, style = raster_style(raster)
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    image = ax.imshow(factors, extent=(west, east, south, north), zorder=-1, interpolation="nearest", **style)
    ax.set(**limits)
    bar = ax.figure.colorbar(
        image, cax=ax.inset_axes((0.55, -0.04, 0.4, 0.02)), orientation="horizontal", extend="max"
    )
    bar.set_label("cost factor" + ("; grey has no data" if raster.cells_without_data else ""), fontsize=8)
    bar.ax.tick_params(labelsize=7)


def draw_site(result: Findings, ax: Any) -> None:
    """An outline widens the picture only if all of it lies near the farm."""
    problem = result.problem
    thin = _thinness(result.problem)
    middle = (problem.nodes.min(axis=0) + problem.nodes.max(axis=0)) / 2
    reach = _FRAME * np.ptp(problem.nodes, axis=0).max()
    for label, outlines, face, edge in (
        ("border", [] if problem.border is None else [problem.border], "#F2F7FA", "#A9BCC7"),
        ("priced zone", [zone.points for zone in problem.zones], "#F6E8C8", "#D8BE84"),
        ("obstacle", problem.obstacles, "#D9D4C7", "#8C8575"),
    ):
        for k, corners in enumerate(outlines):
            shape = Path.make_compound_path(*(Path(ring, closed=True) for ring in oriented_rings(corners)))
            is_veil = problem.raster is not None and label != "obstacle"
            style = {"facecolor": (face, 0.25 if is_veil else 1), "edgecolor": edge, "lw": 0.7, "zorder": 0}
            ax.add_artist(PathPatch(shape, label=label * (k == 0), **style))
            if (np.abs(corners - middle).max(axis=0) <= reach).all():
                ax.update_datalim(corners)
    for corners, name in zip(problem.obstacles, problem.obstacle_names or (), strict=False):
        if not (np.abs(corners - middle).max(axis=1) <= reach).any():
            continue
        place = polygon_of(corners).representative_point()
        style = {"fontsize": 6, "color": "#5C5647", "style": "italic", "ha": "center", "va": "center"}
        ax.text(place.x, place.y, literal(name), zorder=1, clip_on=True, **style)
    if lines := [line.points for line in problem.priced_lines]:
        ax.add_collection(
            LineCollection(lines, colors="#7A4E2D", linewidths=1, linestyles="-.", label="priced line"),
            autolim=False,
        )
    dots = {"edgecolors": "0.15", "linewidths": 0.7 * thin, "zorder": 3}
    if problem.chooses_turbines:
        is_built = np.isin(problem.turbine_names, result.built)
        faint = dots | {"edgecolors": "0.55"}
        ax.scatter(*problem.turbines[~is_built].T, s=18 * thin**2, color="none", label="empty site", **faint)
        if is_built.any():
            ax.scatter(*problem.turbines[is_built].T, s=18 * thin**2, color="0.15", label="turbine", **dots)
    else:
        ax.scatter(*problem.turbines.T, s=18 * thin**2, color="white", label="turbine", **dots)
    built = np.array(
        [
            bool(feeders) or not problem.chooses_substations
            for feeders in feeders_by_substation(result).values()
        ]
    )
    for points, colour, label in (
        (problem.substations[built], "0.15", "substation"),
        (problem.substations[~built], "white", "candidate"),
    ):
        if len(points):
            ax.scatter(
                *points.T,
                s=(60 if colour != "white" else 30) * thin,
                marker="s",
                color=colour,
                label=label,
                **dots,
            )


def finish_map(
    problem: Problem, ax: Any, title: str, names: bool | None, notes: Mapping[str, str] | None = None
) -> None:
    """Give a map its scale bar, title, legend and names."""
    ax.set_aspect("equal")
    ax.set_axis_off()
    ax.autoscale_view()
    _scale_bar(ax)
    if problem.raster is not None:
        _draw_raster(problem.raster, ax)
    ax.legend(loc="center left", bbox_to_anchor=(1.06, 0.5), frameon=False, fontsize=8)
    ax.set_title(literal(title), fontsize=10)
    if notes is None and problem.substation_prices:
        notes = {
            name: f"price {short(p)}"
            for name, p in zip(problem.substation_names, problem.substation_prices, strict=True)
        }
    if names or (names is None and (problem.turbine_count <= _MOST_NAMED or notes)):
        texts = [f"{name}\n{notes[name]}" if notes and name in notes else name for name in problem.names]
        first = problem.turbine_count if notes and not names else 0
        label_nodes(
            ax, problem.nodes, [""] * first + texts[first:], problem.turbine_count, bool(names or notes)
        )


def short(value: float) -> str:
    """An amount in a few characters, such as 1.25M."""
    return (
        f"{value / 1e6:,.2f}M"
        if abs(value) >= 1e6
        else f"{value / 1e3:,.0f}k"
        if abs(value) >= 1e4
        else f"{value:,.0f}"
    )


def picture_axes(problem: Problem) -> Any:
    """Axes of a size that suits the farm, outside pyplot."""
    return file_axes(picture_size(problem))


def save_picture(result: Findings, path: FilePath, names: bool | None = None) -> None:
    """Write the picture of a layout, in the format of the path's ending."""
    save_figure(plot_layout(result, picture_axes(result.problem), names), path)


def still_picture(result: Findings) -> str:
    """The picture of a layout, as a PNG in text."""
    return png_text(plot_layout(result, picture_axes(result.problem)))


def layout_html(result: Findings, text: str) -> str:
    """The picture of a layout above some text, for a notebook."""
    return notebook_html(plot_layout(result, picture_axes(result.problem)), text_html(text))


def _thinness(problem: Problem) -> float:
    return min(1.0, max(0.35, math.sqrt(100 / problem.turbine_count)))


def round_length(length: float) -> tuple[float, str]:
    """The largest of 1, 2 and 5 times a power of ten within ``length``, and its label."""
    power = 10 ** math.floor(math.log10(length))
    length = max(step * power for step in (1, 2, 5) if step * power <= length * 1.001)
    return length, f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"


def picture_size(problem: Problem) -> tuple[float, float]:
    """The inches of a figure that has the farm's proportions."""
    width, height = np.ptp(problem.nodes, axis=0)
    longest = max(width, height)
    return 2.0 + max(2.5, 5.5 * width / longest), 0.6 + max(2.2, 5.5 * height / longest)


def _scale_bar(ax: Axes) -> None:
    left, right = ax.get_xlim()
    bottom, top = ax.get_ylim()
    span = max(right - left, top - bottom)
    length, label = round_length(span / 5)
    height = bottom - 0.04 * span
    ax.plot([left, left + length], [height, height], color="0.15", lw=1.2, marker="|")
    ax.annotate(
        label, (left + length / 2, height), (0, 3), textcoords="offset points", ha="center", fontsize=8
    )
