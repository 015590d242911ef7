"""What a reader found in a farm file, before it becomes a `Problem`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.electrical.cables import Cable
from wfcr.core.geometry.segments import Point
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.validation import MAX_SUBSTATIONS, MAX_TURBINES
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError

NODE_FIGURES = (
    "rating",
    "megawatts",
    "power",
    "max_feeders",
    "max_load",
    "price",
    "depth",
    "value",
    "must_build",
)


@dataclass(frozen=True)
class Reading:
    """What the caller says of how to read; see `wfcr.read`. ``takes`` is the kind of a file of one kind."""

    planar: bool = False
    crs: str | None = None
    encoding: str | None = None
    unit: str | None = None
    power_factor: float | None = None
    voltage: float | None = None
    columns: Mapping[str, Given] = field(default_factory=dict)
    layers: Sequence[str] = ()
    kinds: Mapping[str, str] = field(default_factory=dict)
    where: Mapping[str, Given] = field(default_factory=dict)
    buffer: float | None = None
    rating_unit: str | None = None
    margin: float | None = None
    cable_columns: Mapping[str, Given] = field(default_factory=dict)
    cable_sheet: str | None = None
    length_unit: str | None = None
    far_nodes: bool = False
    visited: Sequence[Point] = ()  # further points that cables may run to, as in a study
    takes: str | None = None
    used: set[str] = field(default_factory=set)  # the settings that have had an effect, and what was met
    checks: list[Callable[[Problem], None]] = field(default_factory=list)  # that need the whole problem

    def beside(self, takes: str) -> "Reading":
        """For a file of substations, a border or obstacles. The farm file's choices don't hold there."""
        return replace(self, columns={}, layers=(), where={}, takes=takes)


@dataclass
class Outline:
    """A polygon's closed rings, one after the other. Corners that were typed may be out of order."""

    points: Given  # (corners, 2)
    name: str = ""
    is_typed: bool = False


class Doubt(IntEnum):
    """How sure it is that a point is a node of the farm."""

    NONE = 0
    NO_KIND = 1  # the file does not say what it is
    OTHER_FARM = 2  # the file hints at another farm


@dataclass
class Place:
    """A turbine or a substation as a file gives it.

    ``megawatts`` is a turbine's rating, or the most that a substation takes.
    """

    name: str
    position: Point
    line: int | None = None
    rating: float | None = None
    megawatts: float | None = None
    power: float | None = None
    max_feeders: float | None = None
    max_load: float | None = None
    price: float | None = None
    depth: float | None = None
    value: float | None = None
    must_build: float | None = None
    doubt: Doubt = Doubt.NONE
    layer: str = ""


@dataclass
class Site:
    """A farm's nodes, outlines and settings as a file gives them.

    With ``degrees``, every point is (longitude, latitude). ``arguments`` go to `Problem` as they are.

    ``cables`` reads those that the file holds beside the farm, if they are wanted.
    """

    turbines: list[Place] = field(default_factory=list)
    substations: list[Place] = field(default_factory=list)
    obstacles: list[Outline] = field(default_factory=list)
    borders: list[Outline] = field(default_factory=list)  # the parts of the one border
    marks: list[Outline] = field(default_factory=list)  # points and lines, which a buffer makes obstacles
    left_out: dict[str, list[str]] = field(default_factory=dict)  # names, by what they are
    circles: list[tuple[bool, Point, float]] = field(default_factory=list)  # is the border, centre, metres
    degrees: bool = False
    declared_planar: bool = False
    in_metres: bool = False  # the headings named a unit, and the numbers have been converted
    lacks_unit: bool = False  # a table's planar coordinates name none
    is_problem: bool = False  # a file of our own, which is taken as it stands
    arguments: Document = field(default_factory=dict)
    cables: Callable[[], Sequence[Cable]] | None = None
    depths: Callable[[list[Point], str | None], list[float] | None] | None = None  # from a grid

    @property
    def nodes(self) -> list[Place]:
        return self.turbines + self.substations

    def add(self, node: Place, is_substation: bool) -> None:
        """Add a node, unless there are too many of its kind."""
        if is_substation:
            if len(self.substations) >= MAX_SUBSTATIONS and not node.doubt:
                raise InputError(f"too many substations; the limit is {MAX_SUBSTATIONS:,}")
            self.substations.append(node)
        else:
            if len(self.turbines) >= MAX_TURBINES and not node.doubt:
                advice = "to pick one farm from a register, give --where COLUMN=VALUE"
                raise InputError(f"too many turbines; the limit is {MAX_TURBINES:,}; {advice}")
            self.turbines.append(node)

    def leave_out(self, what: str, name: object) -> None:
        """Note something that has no effect, for a warning."""
        self.left_out.setdefault(what, []).append(str(name))

    def move(self, place: Callable[[Floats], Floats]) -> None:
        """Apply a change of coordinates to all nodes and outlines."""
        positions = place(np.array([node.position for node in self.nodes], dtype=float).reshape(-1, 2))
        for node, (x, y) in zip(self.nodes, positions.tolist(), strict=True):
            node.position = x, y
        outlines = [*self.obstacles, *self.borders, *self.marks]
        for outline, points in zip(
            outlines, moved([outline.points for outline in outlines], place), strict=True
        ):
            outline.points = points
        for name in ("zones", "priced_lines"):
            if name in self.arguments:
                shapes = [shape for shape, _ in self.arguments[name]]
                figures = [figure for _, figure in self.arguments[name]]
                self.arguments[name] = list(zip(moved(shapes, place), figures, strict=True))


def moved(shapes: Sequence[ArrayLike], place: Callable[[Floats], Floats]) -> list[Floats]:
    """The points of many shapes, placed in one call."""
    arrays = [np.asarray(points, dtype=float).reshape(-1, 2) for points in shapes]
    if not arrays:
        return []
    ends = np.cumsum([len(points) for points in arrays]).tolist()
    placed = place(np.concatenate(arrays))
    return [placed[begin:end] for begin, end in zip([0, *ends], ends, strict=False)]
