"""The arguments of a problem that are right alone, and wrong together."""

from typing import TYPE_CHECKING

from wfcr.core.geometry.segments import TOUCH, distances
from wfcr.core.problem.losses import Losses
from wfcr.core.support.errors import InputError

if TYPE_CHECKING:
    from wfcr.core.problem.problem import Problem


def check_combinations(problem: "Problem") -> None:
    if problem.losses is not None and not isinstance(problem.losses, Losses):
        raise InputError(f"losses must be a wfcr.Losses, not {problem.losses!r:.60}")
    if problem.losses and not any(cable.resistance or cable.insulation_loss for cable in problem.cables):
        raise InputError("losses are to be priced, but no cable has a resistance or an insulation loss")
    for first, second in set(problem.required_links) & set(problem.forbidden_links):
        raise InputError(f"the link from {first} to {second} is both required and forbidden")
    if problem.topology == "ring" and not problem.tie_cables:
        raise InputError("rings need one cable without a usage limit, for the ties")
    is_limited = problem.limited_cables and problem.cable_type_limit < len(problem.cables)
    if is_limited and isinstance(problem.max_feeders, str):
        raise InputError("with usage limits and max_cable_types together, give the feeder limit as a number")
    if problem.bends and not problem.link_costs.follow_geometry:
        raise InputError("bends can't be combined with zones, priced lines or link lengths")
    if len(points := problem.steiner_points):
        if problem.bends or problem.required_links or problem.topology == "ring":
            raise InputError("Steiner points can't be combined with bends, required links or rings")
        if not problem.link_costs.are_plain:
            raise InputError("Steiner points can't be combined with depths, slack or other costs of links")
        for x, y in points[distances(points, problem.nodes).min(axis=1) <= TOUCH]:
            raise InputError(f"the Steiner point ({x:g}, {y:g}) lies on a node; move it a little")
