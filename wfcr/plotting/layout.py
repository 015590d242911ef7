"""The picture of a layout."""

import math
from collections.abc import Mapping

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
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document, Given
from wfcr.io.conventions import FilePath
from wfcr.io.write.summary import cable_totals, feeders_by_substation, headline
from wfcr.plotting.faults import fault_marks
from wfcr.plotting.labels import label_nodes
from wfcr.plotting.style import (
    axes,
    cable_colours,
    figure_of,
    file_axes,
    literal,
    notebook_html,
    png_text,
    save_figure,
    text_html,
)

_FAULT = "#E00000"
_MOST_PIXELS = 1000
_CABLE_WIDTHS = (1.1, 2.6)  # points, of the thinnest and the thickest
_DARKEST_PERCENTILE = 99  # of a raster's factors
_LEAST_CONTRAST = 1.01  # between its darkest and its lightest
_RASTER_KEY = (0.55, -0.04, 0.4, 0.02)  # left, bottom, width and height, in shares of the map
_VEIL = 0.25  # the opacity of an outline over a raster
_TURBINE_AREA = 18  # square points
_SUBSTATION_AREA = 60
_CANDIDATE_AREA = 30
_USUAL_TURBINES = 100  # lines are thinner on more,
_THINNEST = 0.35  # down to this share
_ROUND_STEPS = (1, 2, 5)
_ROUNDING = 1.001
_MAP_INCHES = 5.5  # along the farm's longer side
_LEAST_INCHES = (2.5, 2.2)
_MARGIN_INCHES = (2.0, 0.6)  # for the legend and the title
_SCALE_BARS = 5  # that span the map, at least
_SCALE_BELOW = 0.04  # of the map's span
_MILLION = 1e6
_IN_THOUSANDS_FROM = 1e4
_FRAME = 1.0  # the farm's extents, from its middle
_MOST_NAMED = 300  # turbines; the names of more never fit


def plot_layout(
    result: Findings,
    ax: Axes | None = None,
    names: bool | None = None,
    notes: Mapping[str, str] | None = None,
) -> Axes:
    """Links by cable type, with a legend and a scale bar. ``notes`` stand under substations' names."""
    problem = result.problem
    ax = axes(ax, picture_size(problem))
    thin = _thinness(problem)
    totals = cable_totals(result)
    widths = np.linspace(*_CABLE_WIDTHS, len(totals)) * thin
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


def _draw_faults(result: Findings, ax: Axes) -> None:
    paths, points = fault_marks(result)
    if paths:
        style = {"colors": _FAULT, "linewidths": 7, "alpha": 0.4, "zorder": 1.5, "capstyle": "round"}
        ax.add_collection(LineCollection(paths, label="cable at fault", **style))  # type: ignore[arg-type]
    if points:
        x, y = np.array(points).T
        ax.scatter(x, y, s=130, facecolors="none", edgecolors=_FAULT, zorder=4, label="fault")


def raster_style(raster: Raster) -> tuple[np.ndarray, Document]:
    """No more cells than a picture shows, and their colours. Those without data are grey."""
    step = 1 + max(raster.factors.shape) // _MOST_PIXELS
    factors = raster.factors[::step, ::step]
    colours = LinearSegmentedColormap.from_list("ground", ["#FFFFFF", "#F3E3BC", "#C4A069"])
    highest = max(
        float(np.nanpercentile(np.append(factors, raster.least), _DARKEST_PERCENTILE)),
        _LEAST_CONTRAST * raster.least,
    )
    return factors, {"cmap": colours.with_extremes(bad="#9A9A9A"), "vmin": raster.least, "vmax": highest}


def _draw_raster(raster: Raster, ax: Axes) -> None:
    """It lies under the map, and does not widen it."""
    west, south, east, north = raster.bounds
    factors, style = raster_style(raster)
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    image = ax.imshow(factors, extent=(west, east, south, north), zorder=-1, interpolation="nearest", **style)
    ax.set(**limits)
    bar = figure_of(ax).colorbar(
        image, cax=ax.inset_axes(_RASTER_KEY), orientation="horizontal", extend="max"
    )
    bar.set_label("cost factor" + ("; grey has no data" if raster.cells_without_data else ""), fontsize=8)
    bar.ax.tick_params(labelsize=7)


def draw_site(result: Findings, ax: Axes) -> None:
    """Draw all of a farm but its cables."""
    _draw_ground(result.problem, ax)
    _draw_nodes(result, ax)


def _draw_ground(problem: Problem, ax: Axes) -> None:
    """An outline widens the picture only if all of it lies near the farm."""
    middle = (problem.nodes.min(axis=0) + problem.nodes.max(axis=0)) / 2
    reach = _FRAME * np.ptp(problem.nodes, axis=0).max()
    style: Document
    for label, outlines, face, edge in (
        ("border", [] if problem.border is None else [problem.border], "#F2F7FA", "#A9BCC7"),
        ("priced zone", [zone.points for zone in problem.zones], "#F6E8C8", "#D8BE84"),
        ("obstacle", problem.obstacles, "#D9D4C7", "#8C8575"),
    ):
        is_veil = problem.raster is not None and label != "obstacle"
        style = {"facecolor": (face, _VEIL if is_veil else 1), "edgecolor": edge, "lw": 0.7, "zorder": 0}
        for place, corners in enumerate(outlines):
            shape = Path.make_compound_path(*(Path(ring, closed=True) for ring in oriented_rings(corners)))
            ax.add_artist(PathPatch(shape, label="" if place else label, **style))
            if (np.abs(corners - middle).max(axis=0) <= reach).all():
                ax.update_datalim(corners)
    style = {"fontsize": 6, "color": "#5C5647", "style": "italic", "ha": "center", "va": "center"}
    for corners, name in zip(problem.obstacles, problem.obstacle_names or (), strict=False):
        if (np.abs(corners - middle).max(axis=1) <= reach).any():
            inside = polygon_of(corners).representative_point()
            ax.text(inside.x, inside.y, literal(name), zorder=1, clip_on=True, **style)
    if lines := [line.points for line in problem.priced_lines]:
        drawn = LineCollection(lines, colors="#7A4E2D", linewidths=1, linestyles="-.", label="priced line")
        ax.add_collection(drawn, autolim=False)


def _draw_nodes(result: Findings, ax: Axes) -> None:
    problem = result.problem
    thin = _thinness(problem)

    def draw(points: Floats, label: str, edge: str = "0.15", **style: Given) -> None:
        if len(points) or label == "empty site":
            ax.scatter(*points.T, label=label, edgecolors=edge, linewidths=0.7 * thin, zorder=3, **style)

    dot = _TURBINE_AREA * thin**2
    if problem.chooses_turbines:
        is_built = np.isin(problem.turbine_names, result.built)
        draw(problem.turbines[~is_built], "empty site", edge="0.55", s=dot, color="none")
        draw(problem.turbines[is_built], "turbine", s=dot, color="0.15")
    else:
        draw(problem.turbines, "turbine", s=dot, color="white")
    has_feeders = np.array([bool(feeders) for feeders in feeders_by_substation(result).values()])
    stands = has_feeders | (not problem.chooses_substations)
    draw(problem.substations[stands], "substation", s=_SUBSTATION_AREA * thin, marker="s", color="0.15")
    draw(problem.substations[~stands], "candidate", s=_CANDIDATE_AREA * thin, marker="s", color="white")


def finish_map(
    problem: Problem, ax: Axes, title: str, names: bool | None, notes: Mapping[str, str] | None = None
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
            name: f"price {short(price)}"
            for name, price in zip(problem.substation_names, problem.substation_prices, strict=True)
        }
    if names or (names is None and (problem.turbine_count <= _MOST_NAMED or notes)):
        texts = [f"{name}\n{notes[name]}" if notes and name in notes else name for name in problem.names]
        first = problem.turbine_count if notes and not names else 0
        label_nodes(
            ax, problem.nodes, [""] * first + texts[first:], problem.turbine_count, bool(names or notes)
        )


def short(value: float) -> str:
    """An amount in a few characters, such as 1.25M."""
    if abs(value) >= _MILLION:
        return f"{value / _MILLION:,.2f}M"
    if abs(value) >= _IN_THOUSANDS_FROM:
        return f"{value / 1000:,.0f}k"
    return f"{value:,.0f}"


def picture_axes(problem: Problem) -> Axes:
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
    return min(1.0, max(_THINNEST, math.sqrt(_USUAL_TURBINES / problem.turbine_count)))


def round_length(length: float) -> tuple[float, str]:
    """The largest of 1, 2 and 5 times a power of ten within ``length``, and its label."""
    power = 10 ** math.floor(math.log10(length))
    length = max(step * power for step in _ROUND_STEPS if step * power <= length * _ROUNDING)
    return length, f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"


def picture_size(problem: Problem) -> tuple[float, float]:
    """The inches of a figure that has the farm's proportions."""
    extent = np.ptp(problem.nodes, axis=0)
    width, height = _MARGIN_INCHES + np.maximum(_LEAST_INCHES, _MAP_INCHES * extent / extent.max())
    return float(width), float(height)


def _scale_bar(ax: Axes) -> None:
    left, right = ax.get_xlim()
    bottom, top = ax.get_ylim()
    span = max(right - left, top - bottom)
    length, label = round_length(span / _SCALE_BARS)
    height = bottom - _SCALE_BELOW * span
    ax.plot([left, left + length], [height, height], color="0.15", lw=1.2, marker="|")
    ax.annotate(
        label, (left + length / 2, height), (0, 3), textcoords="offset points", ha="center", fontsize=8
    )
