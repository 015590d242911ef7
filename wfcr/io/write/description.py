"""What was understood of a farm, in words: where it lies, how large it is, and its rules."""

import numpy as np

from wfcr.core.geometry.projection import WGS84, transform
from wfcr.core.geometry.segments import spacing
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import DEFINITIONS, each
from wfcr.core.support.errors import InputError
from wfcr.core.support.text import counted

_LONGEST_SYSTEM = 30  # letters; a longer name is a formula
_WHOLE_METRES_FROM = 10


def place_text(problem: Problem) -> str:
    """Where the farm lies: in degrees, if its coordinate system is known."""
    centre = problem.turbines.mean(axis=0)
    if problem.crs is not None:
        try:
            east, north = transform(problem.crs, WGS84)(centre[None])[0]
            plane = problem.crs if len(problem.crs) < _LONGEST_SYSTEM else "a local map"
            latitude = f"{abs(north):.3f}°{'S' if north < 0 else 'N'}"
            longitude = f"{abs(east):.3f}°{'W' if east < 0 else 'E'}"
            return f"{latitude} {longitude}, solved in {plane}"
        except InputError:
            pass
    return f"x {centre[0]:,.0f} m, y {centre[1]:,.0f} m, in no known coordinate system"


def extent_text(problem: Problem) -> str:
    """The farm's size and its typical spacing."""
    width, height = np.ptp(problem.nodes, axis=0)
    if max(width, height) >= 1000:
        size = f"{width / 1000:,.1f} by {height / 1000:,.1f} km"
    else:
        size = f"{width:.3g} by {height:.3g} m"
    apart = spacing(problem.turbines if problem.turbine_count > 1 else problem.nodes)
    decimals = 0 if apart >= _WHOLE_METRES_FROM else 2
    return f"{size}; typical spacing {apart:,.{decimals}f} m"


def rules_in_force(problem: Problem) -> list[str]:
    """Each of the problem's rules in a few words."""
    rules = [
        problem.topology,
        _crossing_rule(problem.crossing_price),
        *(definition.words(problem) for definition in DEFINITIONS if definition.argument != "topology"),
        problem.ratings and f"turbines of {each(tuple(sorted(set(problem.ratings))))} MW",
        problem.power and len(set(problem.power)) > 1 and "turbines of unequal power",
        problem.max_link_length and f"links of at most {problem.max_link_length:g} m",
        problem.clearance and f"a clearance of {problem.clearance:g} m",
        problem.bends and "cables may bend",
        problem.through_nodes and not problem.clearance and "cables may run through nodes",
        problem.border is not None and "a border",
        problem.losses and "losses are priced",
        problem.outages
        and (
            f"{problem.outages.failure_rate:g} failures per km and year, of "
            f"{problem.outages.repair_hours:g} hours"
        ),
        problem.fully_rated and "fully rated rings",
        problem.raster and "a raster of cost factors",
        problem.takes_cheapest_ways and "links take their cheapest ways",
        problem.voltage and f"{problem.voltage:g} kV",
        problem.power_factor and f"a power factor of {problem.power_factor:g}",
        problem.substation_prices and "substations have prices",
        any(cable.fixed_price for cable in problem.cables) and "cable types have prices",
        problem.depths and "water depths",
        problem.slack and f"{problem.slack:.1%} slack",
        problem.termination_price and f"{problem.termination_price:g} for each link's terminations",
        problem.link_lengths is not None and "link lengths as given",
    ]
    counts = {
        "obstacle": problem.obstacles, "zone": problem.zones,
        "forbidden link": problem.forbidden_links, "Steiner point": problem.steiner_points,
        "priced line": problem.priced_lines,
        "own constraint": problem.constraints.rows if problem.constraints else (),
    }  # fmt: skip
    return [str(rule) for rule in rules if rule] + [
        counted(len(things), noun) for noun, things in counts.items() if len(things)
    ]


def _crossing_rule(price: float | None) -> str:
    if price is None:
        return "no crossings"
    return f"crossings at {price:g} each" if price else "crossings allowed"


def load_unit(problem: Problem) -> str:
    """What a link's load counts."""
    if problem.units.max() == 1:
        return "turbines"
    return f"units of {problem.unit_mw:g} MW" if problem.unit_mw else "units"


def load_text(problem: Problem, load: int) -> str:
    """A load in the unit that the user's cables have."""
    if problem.unit_mw:
        return f"{load * problem.unit_mw:g} MW"
    return counted(load, "turbine" if problem.units.max() == 1 else "unit")
