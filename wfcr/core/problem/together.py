"""The arguments of a problem that are right alone, and wrong or idle together."""

from collections.abc import Iterator

import numpy as np
import shapely

from wfcr.core.electrical.losses import Losses
from wfcr.core.electrical.outages import Outages
from wfcr.core.electrical.voltages import electrical_doubts
from wfcr.core.geometry.raster import Raster
from wfcr.core.geometry.segments import TOUCH
from wfcr.core.problem.prices import Prices
from wfcr.core.problem.shape import Shape
from wfcr.core.support.errors import InputError, NodeError

MOST_WITH_CHEAPEST_WAYS = 400  # nodes
# Pairs of arguments that have no meaning together, and why.
_GIVEN = "a given length belongs to no path, so nothing says what another path would cost"
MEANINGLESS = {
    ("bends", "steiner_points"): "with bends a cable may bend anywhere",
    **{(name, "link_lengths"): _GIVEN for name in ("bends", "steiner_points", "cheapest_ways", "raster")},
}


def refuse_contradictions(problem: Prices) -> None:
    """Raise `InputError` for a `Problem` that is being made, if its arguments can't stand together."""
    for name, kind in (("losses", Losses), ("outages", Outages)):
        given = getattr(problem, name)
        if not isinstance(given, kind | None):
            raise InputError(f"{name} must be a wfcr.{kind.__name__}, not {given!r:.60}")
    if problem.losses and not any(cable.resistance or cable.insulation_loss for cable in problem.cables):
        raise InputError("losses are to be priced, but no cable has a resistance or an insulation loss")
    for first, second in set(problem.required_links) & set(problem.forbidden_links):
        raise InputError(f"the link from {first} to {second} is both required and forbidden")
    if problem.shape is Shape.RINGS and not problem.tie_cables:
        raise InputError("rings need one cable without a usage limit, for the ties")
    if problem.chooses_turbines and problem.units.max() > problem.capacity:
        name = problem.names[int(problem.units.argmax())]
        raise NodeError(f"no cable can carry the power of site {name}; leave it out", [name])
    if problem.fully_rated and problem.shape is not Shape.RINGS:
        raise InputError("only rings can be fully rated; give --topology ring")
    is_limited = problem.limited_cables and problem.cable_type_limit < len(problem.cables)
    if is_limited and isinstance(problem.max_feeders, str):
        raise InputError("with usage limits and max_cable_types together, give the feeder limit as a number")
    for pair, cause in MEANINGLESS.items():
        if all(_is_given(getattr(problem, argument)) for argument in pair):
            raise InputError(f"{' and '.join(pair).replace('_', ' ')} can't be combined: {cause}")
    may_bend = problem.bends or len(problem.steiner_points)
    if may_bend and problem.constraints is not None and problem.constraints.counts_metres:
        raise InputError("a limit that counts metres of cable can't be combined with bends or Steiner points")
    if len(problem.steiner_points):
        _refuse_misplaced_points(problem)
    if problem.takes_cheapest_ways and len(problem.nodes) > MOST_WITH_CHEAPEST_WAYS:
        raise InputError(f"cheapest ways are found for at most {MOST_WITH_CHEAPEST_WAYS} nodes")
    if problem.raster:
        _refuse_nodes_without_data(problem, problem.raster)


def _is_given(argument: object) -> bool:
    return bool(argument.size if isinstance(argument, np.ndarray) else argument)


def _refuse_misplaced_points(problem: Prices) -> None:
    points = problem.steiner_points
    lines = [shapely.LineString(line.points) for line in problem.priced_lines]
    for what, shapes in (("node", shapely.points(problem.nodes)), ("priced line", lines)):
        for x, y in points[shapely.dwithin(shapely.union_all(shapes), shapely.points(points), TOUCH)]:
            raise InputError(f"the Steiner point ({x:g}, {y:g}) lies on a {what}; move it a little")


def _refuse_nodes_without_data(problem: Prices, raster: Raster) -> None:
    bare = np.flatnonzero(np.isnan(raster.at(problem.nodes))).tolist()
    if len(bare) == len(problem.nodes):
        raise InputError("the raster misses the farm: it has no data at any node")
    if bare:
        raise NodeError(f"the raster has no data at {problem.node_label(bare[0])}", [problem.names[bare[0]]])


def doubts_of(problem: Prices) -> Iterator[str]:
    """Warnings of the arguments that have no effect, or that seem to be mistakes."""
    yield from electrical_doubts(problem.cables, problem.voltage, problem.losses, problem.ratings)
    for zone in problem.link_costs.idle_zones():
        yield f"zone {zone + 1} has no effect: it lies within dearer zones, and the highest factor counts"
    if problem.cheapest_ways and not problem.takes_cheapest_ways:
        yield "cheapest ways have no effect: there is no zone, priced line or raster"
    if problem.must_build and not problem.chooses_turbines:
        yield "must_build has no effect: without turbine_values or a count, every site is built"
    if problem.min_spacing and not (problem.site_choice and len(problem.site_choice.near_pairs)):
        yield "min_spacing has no effect: no two sites are so near"
    if 0 < problem.least_feeder_load <= problem.units.min():
        yield "min_feeder_load has no effect: a single turbine gives that much"
    are_limits_the_floor = problem.max_feeders == (problem.min_feeders,) * problem.substation_count
    if problem.substation_count > 1 and are_limits_the_floor:
        yield (
            f"min_feeders={problem.min_feeders} counts all substations together, and max_feeders each; "
            "for an exact count at each, give min_feeders for each"
        )
    if problem.raster and (bare := problem.raster.cells_without_data):
        yield f"{bare:,} cells of the raster have no data, so no cable may run there"
