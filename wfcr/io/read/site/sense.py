"""Whether a farm, as it was read, makes sense; and the guesses that give it names and substations."""

from collections import Counter
from collections.abc import Collection

import numpy as np
import shapely

from wfcr.core.geometry.outlines import polygon_of
from wfcr.core.geometry.segments import distances
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, NodeError
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.coordinates import metres_apart
from wfcr.io.read.site.kinds import sounds_like_a_substation
from wfcr.io.read.site.site import Doubt, Outline, Reading, Site
from wfcr.io.read.text.decoding import warn

_FAR = 40e3  # metres from the rest,
_FAR_IN_SIZES = 20  # if that is also so many times the farm's size
_ABSURD = 300e3
_SAMPLE = 100  # turbines
_MOST_NAMED = 10
_USUAL_SPACING = 25.0, 15e3
_USUAL_RATING = 0.05, 40.0
_USUAL_DETOUR = 0.7, 3.0


def find_substations(path: FilePath, site: Site, has_some: bool) -> None:
    """Where the file states no kinds, by names such as OSS1."""
    named = [
        node for node in site.turbines if node.doubt is Doubt.NO_KIND and sounds_like_a_substation(node.name)
    ]
    if not named or len(named) == len(site.turbines):
        return
    names = ", ".join(node.name for node in named[:_MOST_NAMED])
    if has_some:
        raise NodeError(
            f"{names} may be a substation or a turbine; say which in a column 'kind'", [named[0].name]
        )
    warn(path, f"no column gives the kinds, so by its name {names} is taken for a substation")
    site.turbines = [node for node in site.turbines if node not in named]
    for node in named:
        site.add(node, is_substation=True)


def number_repeated_names(path: FilePath, site: Site) -> None:
    """Tell nodes of one name apart by numbers, with a warning."""
    counts = Counter(node.name for node in site.nodes)
    seen = Counter[str]()
    for node in (node for node in site.nodes if counts[node.name] > 1):
        name = node.name
        seen[name] += 1
        while f"{name} {seen[name]}" in counts:
            seen[name] += 1
        node.name = f"{name} {seen[name]}"
    if seen:
        name = next(iter(seen))
        others = f" (and {len(seen) - 1} other names repeat)" if len(seen) > 1 else ""
        warn(path, f"{counts[name]} nodes are named {name!r}{others}; they are numbered, as in '{name} 1'")


def check_places(path: FilePath, site: Site, degrees: bool, how: Reading) -> None:
    """Refuse or question positions that no farm has, such as a far node or another unit."""
    points = np.array([node.position for node in site.nodes], dtype=float)
    if not np.isfinite(points).all() or (degrees and np.abs(points[:, 1]).max() > 90):
        return  # the problem refuses these itself
    sample = points[: len(site.turbines) : 1 + len(site.turbines) // _SAMPLE]
    apart = metres_apart(sample[:, None], points, degrees)
    away = apart[np.median(apart, axis=1).argmin()]  # from a turbine in the thick of the farm
    size = np.sort(away)[len(away) // 2]
    far = site.nodes[int(away.argmax())]
    spacing = float(np.median(np.where(apart > 0, apart, np.inf).min(axis=1)))
    is_far = away > max(_FAR, _FAR_IN_SIZES * size)
    if site.is_problem:
        return
    if is_far.any() and not how.far_nodes:
        if degrees:
            cause = "are its latitude and longitude swapped"
        else:
            cause = "is a digit wrong, or are x and y swapped"
        advice = "If it is right, give --far-nodes"
        if is_far.sum() > 2:
            advice += "; if the file holds several farms, pick one with --where COLUMN=VALUE"
        raise NodeError(
            f"node {far.name} lies {away.max() / 1000:,.0f} km from the rest; {cause}? {advice}", [far.name]
        )
    if _USUAL_SPACING[1] < spacing < np.inf and not how.far_nodes and not how.unit:
        advice = "if the numbers are km and no degrees, give --unit km" if degrees else "give their --unit"
        raise NodeError(
            f"the nodes stand {spacing / 1000:,.0f} km apart; are {far.name}'s coordinates swapped? "
            f"If not, {advice}; or if they are right, --far-nodes",
            [far.name],
        )
    if spacing < _USUAL_SPACING[0] and not how.unit:
        if site.lacks_unit:
            raise InputError(f"the turbines stand {spacing:.3g} apart; give the unit: --unit km, or --unit m")
        warn(path, f"the turbines stand only {spacing:.3g} m apart")


def check_figures(path: FilePath, problem: Problem, how: Reading, overridden: Collection[str]) -> None:
    """Refuse figures of the file that name no unit, and are unlikely in ours."""
    is_rating_bare = how.used & {"bare rating", "bare megawatts"} and not how.rating_unit
    if problem.ratings and is_rating_bare and "ratings" not in overridden:
        for rating in (max(problem.ratings), min(problem.ratings)):
            if not _USUAL_RATING[0] <= rating <= _USUAL_RATING[1]:
                advice = "give the unit with --rating-unit kW, or --rating-unit MW"
                raise InputError(f"{path}: a turbine is rated {rating:g} MW; {advice}")
    if (
        problem.border is not None
        and problem.seabed
        and problem.seabed.outside[: problem.turbine_count].all()
    ):
        away = polygon_of(problem.border).distance(shapely.multipoints(problem.turbines))
        if away > np.ptp(problem.nodes, axis=0).max():
            raise InputError(
                f"{path}: the border lies far from all turbines; is it in other coordinates (--crs)?"
            )


def check_power(site: Site, how: Reading) -> None:
    """Whole units of load begin at 1, so other figures under a bare "power" are likely ratings."""
    powers = [node.power for node in site.turbines if node.power is not None]
    if powers and min(powers) != 1 and "bare power" in how.used and "power" not in how.columns:
        raise InputError(
            f"a turbine has a power of {min(powers):g}, which may be its rating; head the column "
            "'power (MW)', 'power (kW)', or 'power (units)' for whole units of load"
        )


def check_near(path: FilePath, outlines: list[Outline], site: Site, degrees: bool) -> None:
    """A whole file of obstacles that lies far away is in other coordinates."""
    corners = np.concatenate([np.asarray(outline.points, dtype=float).reshape(-1, 2) for outline in outlines])
    centre = np.median([node.position for node in site.turbines], axis=0)
    with np.errstate(invalid="ignore"):
        nearest = np.clip(centre, np.nanmin(corners, axis=0), np.nanmax(corners, axis=0))
        away = float(np.nan_to_num(metres_apart(nearest, centre, degrees), nan=np.inf, posinf=np.inf))
    is_degrees = not degrees and np.abs(corners).max() <= 360 and np.ptp(corners, axis=0).max() < 1
    if away > _ABSURD or (is_degrees and away > _USUAL_SPACING[0]):
        where = "look like degrees" if is_degrees else f"lie {away / 1000:,.0f} km from the farm or more"
        raise InputError(f"{path}: all its obstacles {where}; they need the farm's coordinates, or a system")


def check_link_lengths(path: FilePath, problem: Problem) -> None:
    """Lengths of the user's own are seldom far from the straight lines."""
    assert problem.link_lengths is not None
    is_given = np.isfinite(problem.link_lengths)
    if not is_given.any():
        return
    straight = distances(problem.nodes, problem.nodes)
    ratio = float(np.median(problem.link_lengths[is_given] / straight[is_given]))
    if not _USUAL_DETOUR[0] <= ratio <= _USUAL_DETOUR[1]:
        raise InputError(
            f"{path}: the link lengths name no unit, and as metres are {ratio:.2g} times the straight lines; "
            f"give --length-unit {'km' if ratio < 1 else 'ft'}, or --length-unit m"
        )
