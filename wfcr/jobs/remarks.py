"""What a user should be told of a layout, valid though it is; or of why there is none."""

from collections.abc import Iterator

from wfcr.core.electrical.voltages import mixed_voltages
from wfcr.core.geometry.contacts import passes
from wfcr.core.geometry.segments import spacing
from wfcr.core.judge.findings import Findings
from wfcr.core.problem.problem import Problem

_CLOSE_METRES = 5.0  # a pass is too close within these,
_CLOSE_SHARE = 0.02  # and within this share of the spacing
_THROUGH = 0.05  # metres
_NEARLY_FULL = 0.9


def remarks_on(result: Findings) -> Iterator[str]:
    """The warnings that a finished job gives of its layout."""
    yield from _close_passes(result)
    used = {link.cable for link in result.links}
    if voltages := mixed_voltages([cable for cable in result.problem.cables if cable.name in used]):
        yield f"the layout mixes cables of {voltages}"


def _close_passes(result: Findings) -> Iterator[str]:
    problem = result.problem
    if result.layout is None or not problem.through_nodes:
        return
    if problem.clearance or problem.bends or problem.link_lengths is not None:
        return
    within = min(_CLOSE_METRES, _CLOSE_SHARE * spacing(problem.nodes))
    close = passes(problem.nodes, result.layout.pairs.tolist(), [link.path for link in result.links], within)
    all_stand = not (problem.chooses_substations or problem.chooses_turbines)
    if close := [found for found in close if all_stand or found[2] in result.layout.pairs]:
        distance, link_place, passed = close[0]
        link = result.links[link_place]
        node = problem.node_label(passed)
        how = f"{distance:.1f} m from" if distance >= _THROUGH else "through"
        more = f" ({len(close)} such passes in all)" if len(close) > 1 else ""
        message = f"the link from {link.source} to {link.target} passes {how} {node}{more}"
        yield f"{message}; that is the published rule, which --no-through-nodes turns off"


def why_time_ran_out(problem: Problem) -> str:
    """The message of a job that has no layout when its time is up."""
    message = "time ran out before there was a layout"
    if problem.raster is None or "links" in vars(problem):
        return message
    return (
        f"{message}, while the ways of all links were sought over {problem.raster.factors.size:,} cells; "
        "give more time, or a coarser raster"
    )


def tight_limit(problem: Problem) -> str:
    """The likeliest reason why drafts could not be mended."""
    limit = problem.total_feeder_limit
    share = problem.total_load / (limit * problem.capacity)
    if problem.max_feeders is None or share < _NEARLY_FULL:
        return ""
    return f"; the {limit} feeders must be {share:.0%} full, so a higher limit may help"
