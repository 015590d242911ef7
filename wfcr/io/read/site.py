"""What a reader found in a farm file, before it becomes a `Problem`."""

from dataclasses import dataclass, field
from typing import Any

from wfcr.core.errors import InputError
from wfcr.core.geometry import Point
from wfcr.core.validation import MAX_SUBSTATIONS, MAX_TURBINES

NODE_FIGURES = ("rating", "power", "max_feeders", "max_load")


@dataclass
class Place:
    name: str
    position: Point
    line: int | None = None
    rating: float | None = None
    power: float | None = None
    max_feeders: float | None = None
    max_load: float | None = None
    max_megawatts: float | None = None


@dataclass
class Site:
    """With ``degrees``, every point is (longitude, latitude). ``arguments`` go to `Problem` as they are."""

    turbines: list[Place] = field(default_factory=list)
    substations: list[Place] = field(default_factory=list)
    obstacles: list[list[Point]] = field(default_factory=list)
    border: list[Point] | None = None
    circles: list[tuple[bool, Point, float]] = field(default_factory=list)  # is the border, centre, metres
    degrees: bool = False
    declared_planar: bool = False
    arguments: dict[str, Any] = field(default_factory=dict)

    def add(self, node: Place, is_substation: bool) -> None:
        nodes, limit = (self.substations, MAX_SUBSTATIONS) if is_substation else (self.turbines, MAX_TURBINES)
        if len(nodes) == limit:
            raise InputError(
                f"too many {'substations' if is_substation else 'turbines'}; the limit is {limit:,}"
            )
        nodes.append(node)
