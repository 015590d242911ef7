"""Where on the map a layout breaks its rules."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from wfcr.core.judge.bill import paths_of
from wfcr.core.judge.check import check
from wfcr.core.judge.findings import Findings


class Marks(NamedTuple):
    """The cables at fault, and the points: crossings, and turbines that have no link to blame."""

    paths: list[Any]
    points: list[Any]


def fault_marks(result: Findings) -> Marks:
    """The paths and points that a picture marks as faults."""
    problem = result.problem
    layout = result.layout
    marks = Marks([], [])
    if not result.faults:
        return marks
    if layout is None:
        lost = (f"{problem.node_label(k)} reaches no substation" for k in range(problem.turbine_count))
        return Marks(
            [],
            [
                point
                for point, message in zip(problem.turbines, lost, strict=True)
                if message in result.faults
            ],
        )
    numbers = {cable.name: k for k, cable in enumerate(problem.cables)}
    stated = {(link.source, link.target): numbers.get(link.cable, -1) for link in result.links}
    cables = np.array([stated.get((problem.names[a], problem.names[b]), -1) for a, b in layout.pairs])
    paths = paths_of(problem, layout)
    for fault in check(problem, layout, cables).faults:
        if fault.links:
            marks.paths.extend(paths[link] for link in fault.links)
        else:
            marks.points.extend(problem.turbines[list(fault.turbines)])
        if fault.of_paths and len(fault.links) == 2:
            meeting = shapely.intersection(*(shapely.LineString(paths[link]) for link in fault.links))
            marks.points.extend(shapely.get_coordinates(meeting)[:1])
    return marks
