"""Where on the map a layout breaks its rules."""

from typing import NamedTuple

import numpy as np
import shapely

from wfcr.core.geometry.segments import Path
from wfcr.core.judge.bill import paths_of
from wfcr.core.judge.check import check
from wfcr.core.judge.findings import Findings
from wfcr.core.support.arrays import Floats


class Marks(NamedTuple):
    """The cables at fault, and the points: crossings, and turbines that have no link to blame."""

    paths: list[Path]
    points: list[Floats]


def fault_marks(result: Findings) -> Marks:
    """The paths and points that a picture marks as faults."""
    problem = result.problem
    layout = result.layout
    marks = Marks([], [])
    if not result.faults:
        return marks
    if layout is None:
        for turbine, point in enumerate(problem.turbines):
            if f"{problem.node_label(turbine)} reaches no substation" in result.faults:
                marks.points.append(point)
        return marks
    numbers = {cable.name: place for place, cable in enumerate(problem.cables)}
    stated = {(link.source, link.target): numbers.get(link.cable, -1) for link in result.links}
    cables = np.array(
        [stated.get((problem.names[tail], problem.names[head]), -1) for tail, head in layout.pairs]
    )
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
