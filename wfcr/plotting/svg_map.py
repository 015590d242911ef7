"""A layout as an SVG map, which ``map.js`` lets a reader pan and zoom, and in the widget edit."""

import base64
import io
from collections.abc import Iterator
from functools import lru_cache
from html import escape
from pathlib import Path

import numpy as np
from matplotlib.image import imsave
from numpy.typing import ArrayLike

from wfcr.core.geometry.outlines import oriented_rings
from wfcr.core.geometry.raster import Raster
from wfcr.core.geometry.segments import spacing
from wfcr.core.judge.bill import link_name
from wfcr.core.judge.findings import Findings
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Floats
from wfcr.io.write.description import load_text, load_unit
from wfcr.io.write.summary import amount, cable_totals, cost_heading
from wfcr.plotting.faults import fault_marks
from wfcr.plotting.layout import raster_style, round_length
from wfcr.plotting.style import cable_colours

_SIDE = 1000  # of the map, in its own units
_MOST_DRAWN = 100  # forbidden links
_MARK_AT = 0.42  # along a forbidden link; on a grid, a turbine may stand in the middle
_SCALE_BARS = 5  # that span the map, at least
# In thousandths of the farm's extent:
_SCALE_BELOW = 50
_LABEL_BELOW = 42
_LEAST_WIDTH = 200
_ROOM_BELOW = 70
_NEAR_BORDER = 1.3  # times the farm's extent


def asset(name: str) -> str:
    """The text of a script or a style sheet beside this file."""
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def colours_of(result: Findings) -> dict[str, str]:
    """The colour of each cable type in use, by its name."""
    names = [total.cable for total in cable_totals(result)]
    return dict(zip(names, cable_colours(len(names)), strict=True))


def frame(drawing: str, names: bool | None = None, editable: bool = False) -> str:
    """The map with its buttons. A page may hold several editable ones, so those have no ids."""

    def named(name: str) -> str:
        return f'class="{name}"' + (f' id="{name}"' if not editable else "")

    labels = {"zoom-in": "+", "zoom-out": "−", "reset": "Whole farm", "names": "Names"}
    if editable:
        labels |= {"undo": "Undo", "stop": "Stop"}
    buttons = " ".join(
        f'<button {named(name)} title="{name}">{label}</button>' for name, label in labels.items()
    )
    if editable:
        hint = "Drag a node to move it. Click a link, or two nodes in turn, to forbid or require that link."
    else:
        hint = "Scroll to zoom, drag to move, point for details."
    kind = "wfcr-map editable" if editable else "wfcr-map"
    named_nodes = "all" if names else "none"
    return (
        f'<div class="{kind}" data-names="{"auto" if names is None else named_nodes}">'
        f'<div class="drawing">{drawing}</div>'
        f'<div class="bar">{buttons} <span class="hint">{hint}</span></div>'
        f'<div class="status" role="status"></div><div {named("details")} hidden></div>'
        '<div class="menu" hidden></div></div>'
    )


class SvgMap:
    """It keeps the scale and the origin of the first result, so that later ones are drawn over it."""

    def __init__(self, result: Findings, margin: float = 45) -> None:
        shown = _shown_points(result)
        zoom = _SIDE / np.ptp(shown, axis=0).max()
        self._margin = margin
        self._corner = np.array([shown[:, 0].min(), shown[:, 1].max()])
        self.scale = np.array([zoom, -zoom])

    def draw(self, result: Findings, colours: dict[str, str], attributes: str = "") -> str:
        """The map, which frames this result, and its key."""
        problem = result.problem
        zoom = self.scale[0]
        shown = (_shown_points(result) - self._corner) * self.scale
        left, top = shown.min(axis=0)
        right, bottom = shown.max(axis=0)
        size = max(right - left, bottom - top) / _SIDE
        margin = self._margin * size
        length, label = round_length(size * _SIDE / zoom / _SCALE_BARS)
        shapes = [*self._ground(result), *self._links(result, colours)]
        shapes += [*self._forbidden_links(problem), *self._nodes(result)]
        scale_height = bottom + _SCALE_BELOW * size
        shapes.append(f'<path class="scale" d="M{left:.1f},{scale_height:.1f}h{length * zoom:.3f}"/>')
        shapes.append(f'<text x="{left:.1f}" y="{bottom + _LABEL_BELOW * size:.1f}">{label}</text>')
        width = max(right - left, _LEAST_WIDTH * size) + 2 * margin
        height = bottom - top + margin + max(margin, _ROOM_BELOW * size)
        room = spacing(problem.nodes) * zoom / (2 + max(map(len, problem.names)))  # for a letter of a name
        return (
            f'<svg {attributes} viewBox="{left - margin:.1f} {top - margin:.1f} {width:.1f} {height:.1f}" '
            f'style="aspect-ratio:{width / height:.4f}" data-room="{room:.4f}" role="img" '
            f'data-extent="{left:.1f} {top:.1f} {right:.1f} {bottom:.1f}" '
            f'aria-label="Map of the cables">{"".join(shapes)}</svg>{_key(result, colours)}'
        )

    def on_plane(self, point: Floats) -> Floats:
        """A point of the map, in the problem's metres."""
        return self._corner + point / self.scale

    def _placed(self, points: ArrayLike) -> str:
        return " ".join(f"{x:.3f},{y:.3f}" for x, y in (np.array(points) - self._corner) * self.scale)

    def _ground(self, result: Findings) -> Iterator[str]:
        problem = result.problem
        if (raster := problem.raster) is not None:
            x, y = (raster.origin - self._corner) * self.scale
            width, height = raster.cell * raster.factors.shape[::-1] * self.scale
            yield (
                f'<image x="{x:.3f}" y="{y:.3f}" width="{width:.3f}" height="{height:.3f}" '
                f'preserveAspectRatio="none" style="image-rendering:pixelated" href="{_picture_of(raster)}"/>'
            )
        outlines = [("border", problem.border, "")] if problem.border is not None else []
        outlines += [("zone", zone.points, f"× {zone.figure:g}") for zone in problem.zones]
        named = zip(problem.obstacles, problem.obstacle_names or [""] * len(problem.obstacles), strict=True)
        for kind, corners, name in outlines + [("obstacle", corners, name) for corners, name in named]:
            rings = "".join(f"M{self._placed(ring)}Z" for ring in oriented_rings(corners))
            details = f' data-details="{kind} {escape(name)}"' if name else ""
            yield f'<path class="{kind}" d="{rings}"{details}/>'
        for line in problem.priced_lines:
            yield f'<polyline class="priced" points="{self._placed(line.points)}"/>'

    def _links(self, result: Findings, colours: dict[str, str]) -> Iterator[str]:
        problem = result.problem
        marks = fault_marks(result)
        link_heading = "cost" if problem.shape is Shape.RINGS and not problem.losses else cost_heading(result)
        required = set(map(frozenset, problem.required_pairs))

        def line(kind: str, ends: tuple[int, int], path: ArrayLike, details: str, stroke: str = "") -> str:
            points = self._placed(path)
            return (
                f'<g class="{kind}" data-ends="{ends[0]} {ends[1]}" data-details="{escape(details)}">'
                f'<polyline class="reach" points="{points}"/><polyline {stroke} points="{points}"/></g>'
            )

        yield from (f'<polyline class="fault" points="{self._placed(path)}"/>' for path in marks.paths)
        yield from (f'<path class="fault" d="M{self._placed([point])}h0.001"/>' for point in marks.points)
        for link in result.links:
            ends = problem.node_numbers[link.source], problem.node_numbers[link.target]
            details = f"{link_name(link.source, link.target)}\n"
            details += f"cable {link.cable}, load {load_text(problem, link.load)}\n"
            details += f"{amount(link.length)} m, {link_heading} {amount(link.cost)}"
            kind = "link" if link.load else "link tie"
            if frozenset(ends) in required:
                kind += " required"
            yield line(kind, ends, link.path, details, f'stroke="{colours.get(link.cable, "#000")}"')

    def _forbidden_links(self, problem: Problem) -> Iterator[str]:
        """They lie over the cables. Only the mark takes the pointer, so that a cable below can be reached."""
        if len(problem.forbidden_pairs) > _MOST_DRAWN:
            return
        for first, second in problem.forbidden_pairs:
            ends = problem.nodes[[first, second]]
            mark = self._placed([ends[0] + _MARK_AT * (ends[1] - ends[0])])
            details = escape(f"{link_name(problem.names[first], problem.names[second])} is forbidden")
            yield (
                f'<g class="forbidden" data-ends="{first} {second}" data-details="{details}">'
                f'<polyline points="{self._placed(ends)}"/><path class="mark" d="M{mark}h0.001"/>'
                f'<path class="eye" d="M{mark}h0.001"/></g>'
            )

    def _nodes(self, result: Findings) -> Iterator[str]:
        problem = result.problem
        empty_sites = set(problem.turbine_names) - set(result.built) if problem.chooses_turbines else set()
        for node, (name, point) in enumerate(zip(problem.names, problem.nodes, strict=True)):
            kind = "turbine" if node < problem.turbine_count else "substation"
            place = self._placed([point])
            details = f'data-node="{node}" data-at="{place}" data-name="{escape(name)}" '
            details += f'data-details="{kind} {escape(name)}"'
            yield f'<path class="{kind}" d="M{place}h0.001" {details}/>'
            if name in empty_sites:
                yield f'<path class="empty-site" d="M{place}h0.001"/>'
            x, y = place.split(",")
            yield f'<text class="name" x="{x}" y="{y}" dx=".5em" dy="-.4em">{escape(name)}</text>'


def _shown_points(result: Findings) -> Floats:
    """A border belongs to them unless it is far larger than the farm."""
    border = result.problem.border
    shown = np.concatenate([result.problem.nodes, *(np.array(link.path) for link in result.links)])
    is_near = border is not None and np.ptp(border, axis=0).max() < _NEAR_BORDER * np.ptp(shown, axis=0).max()
    return np.concatenate([shown, border]) if border is not None and is_near else shown


def _key(result: Findings, colours: dict[str, str]) -> str:
    """Its marks are borders, since a printer leaves backgrounds out."""
    problem = result.problem
    entries = []
    for total in cable_totals(result):
        unit = "" if problem.unit_mw else f" {load_unit(problem)}"
        text = f"cable {total.cable}, for {total.capacity}{unit}"
        entries.append((f'style="border-color:{colours.get(total.cable, "#000")}"', text))
    kinds = {
        "ring tie": any(not link.load for link in result.links),
        "required link": problem.required_links,
        "forbidden link": 0 < len(problem.forbidden_links) <= _MOST_DRAWN,
        "turbine": True,
        "empty site": problem.chooses_turbines,
        "substation": True,
        "border": problem.border is not None,
        "obstacle": problem.obstacles,
        "priced zone": problem.zones,
        "priced line": problem.priced_lines,
    }
    entries += [
        (f'class="key-{kind.replace(" ", "-")}"', kind) for kind, is_shown in kinds.items() if is_shown
    ]
    marks = " ".join(f"<span><i {mark}></i>{escape(text)}</span>" for mark, text in entries)
    return f'<div class="key">{marks}</div>'


@lru_cache(maxsize=1)
def _picture_of(raster: Raster) -> str:
    factors, style = raster_style(raster)
    picture = io.BytesIO()
    imsave(picture, factors, format="png", **style)
    return "data:image/png;base64," + base64.b64encode(picture.getvalue()).decode()
