"""The cables of a problem that pass a node: whether they can, and on which paths."""

from collections.abc import Collection, Sequence

import numpy as np
import shapely

from wfcr.core.geometry.contacts import Ends, crossing_pairs, passes
from wfcr.core.geometry.passing import Passing
from wfcr.core.geometry.segments import TOUCH, Path, Point
from wfcr.core.geometry.stepping import stepped_paths
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings


def passing_of(
    problem: Problem, ends: Ends, lines: Sequence[Path], crossing: Collection[tuple[int, int]] | None = None
) -> Passing:
    """The passes of these links. ``crossing`` are the pairs that cross in the open, if they are known."""
    seabed = problem.seabed
    has_room = None if seabed is None else lambda point: bool(seabed.holds(shapely.Point(point)))
    if crossing is None:
        crossing = crossing_pairs(lines) if len(lines) else ()
    # An optional turbine stands only if a link ends there.
    sure_turbines = 0 if problem.chooses_turbines else problem.turbine_count
    return Passing(problem.nodes, sure_turbines, ends, lines, problem.step, has_room, crossing)


def conflicts_at_nodes(problem: Problem, ends: Ends) -> list[tuple[int, ...]]:
    """The places of links that, on the problem's own lines, can't all be laid without crossing at a node."""
    lines = [problem.links.path(start, end) for start, end in ends]
    return passing_of(problem, ends, lines).conflicts()


def cable_paths(
    problem: Problem, ends: Ends, lines: Sequence[Path], passing: Passing, crossing: list[tuple[int, int]]
) -> list[list[Point]]:
    """Where the cables lie: on their lines, but for the steps."""
    seabed = problem.seabed
    outlines = problem.outlines
    stepping = {link for link, _ in passing.usual_sides}
    may_cross_more = problem.crossings is Crossings.FREE or bool(passing.conflicts())

    def is_sound(paths: list[list[Point]]) -> bool:
        if not may_cross_more and not set(crossing_pairs(paths)) <= set(crossing):
            return False
        met = [(link, node) for _, link, node in passes(problem.nodes, ends, paths, TOUCH)]
        if any(meeting in passing.usual_sides for meeting in met):
            return False
        return seabed is None or all(seabed.allows(np.array(paths[link])) for link in stepping)

    return stepped_paths(passing, lines, problem.step, np.vstack([problem.nodes, *outlines]), is_sound)
