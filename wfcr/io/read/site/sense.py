"""Whether a farm, as it was read, makes sense; and the guesses that give it names and substations."""

from collections import Counter

import numpy as np

from wfcr.core.geometry.segments import distances
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, NodeError
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.coordinates import metres_apart
from wfcr.io.read.site.kinds import sounds_like_a_substation
from wfcr.io.read.site.site import Site
from wfcr.io.read.text.decoding import warn

_FAR, _ABSURD = 40e3, 300e3  # metres from the rest, if that is also many times the farm's size
_USUAL_SPACING = 25.0, 15e3
_USUAL_RATING = 0.05, 40.0
_USUAL_DETOUR = 0.7, 3.0


def find_substations(path: FilePath, site: Site, has_some: bool) -> None:
    """Where the file states no kinds, by names such as OSS1."""
    named = [node for node in site.turbines if node.doubt == 1 and sounds_like_a_substation(node.name)]
    if not named or len(named) == len(site.turbines):
        return
    names = ", ".join(node.name for node in named[:10])
    if has_some and any(not node.doubt for node in site.turbines):
        return  # they are left out, and named
    if has_some:
        warn(path, f"{names} is taken for a turbine; if it is a substation, say so in a column 'kind'")
        return
    warn(path, f"no column gives the kinds, so by its name {names} is taken for a substation")
    site.turbines = [node for node in site.turbines if node not in named]
    for node in named:
        site.add(node, is_substation=True)


def number_repeated_names(path: FilePath, site: Site) -> None:
    counts, seen = Counter(node.name for node in site.nodes), Counter[str]()
    for node in (node for node in site.nodes if counts[node.name] > 1):
        seen[name := node.name] += 1
        while f"{name} {seen[name]}" in counts:
            seen[name] += 1
        node.name = f"{name} {seen[name]}"
    if seen:
        name = next(iter(seen))
        others = f" (and {len(seen) - 1} other names repeat)" * (len(seen) > 1)
        warn(path, f"{counts[name]} nodes are named {name!r}{others}; they are numbered, as in '{name} 1'")


def check_places(path: FilePath, site: Site, degrees: bool) -> None:
    points = np.array([node.position for node in site.nodes], dtype=float)
    if not np.isfinite(points).all() or (degrees and np.abs(points[:, 1]).max() > 90):
        return  # the problem refuses these itself
    sample = points[: len(site.turbines) : 1 + len(site.turbines) // 100]
    apart = metres_apart(sample[:, None], points, degrees)
    away = apart[np.median(apart, axis=1).argmin()]  # from a turbine in the thick of the farm
    size, far = np.sort(away)[len(away) // 2], site.nodes[int(away.argmax())]
    spacing = float(np.median(np.where(apart > 0, apart, np.inf).min(axis=1)))
    if away.max() > max(_FAR, 20 * size):
        cause = (
            "are its latitude and longitude swapped"
            if degrees
            else "is a digit wrong, or are x and y swapped"
        )
        message = f"node {far.name} lies {away.max() / 1000:,.0f} km from the rest; {cause}?"
        if (away > max(_FAR, 20 * size)).sum() > 2:
            message += " If the file holds several farms, pick one with --where COLUMN=VALUE"
        if away.max() > _ABSURD and not site.is_problem:
            raise NodeError(message, [far.name])
        warn(path if far.line is None else f"{path}, line {far.line}", message)
    elif spacing > _ABSURD and spacing < np.inf and not site.is_problem:
        message = (
            f"node {far.name} lies {away.max() / 1000:,.0f} km from the rest; are its coordinates swapped?"
        )
        raise NodeError(message, [far.name])
    elif spacing < _USUAL_SPACING[0] and not site.is_problem:
        warn(path, f"the turbines stand {spacing:.3g} m apart; if the coordinates are in km, give --unit km")
    elif _USUAL_SPACING[1] < spacing < np.inf and not site.is_problem:
        advice = (
            "if the numbers are km and no degrees, give --unit km"
            if degrees
            else "are the coordinates metres?"
        )
        warn(path, f"the turbines stand {spacing / 1000:,.0f} km apart; {advice}")


def check_ratings(path: FilePath, problem: Problem) -> None:
    for rating in (max(problem.ratings), min(problem.ratings)) if problem.ratings else ():
        if not _USUAL_RATING[0] <= rating <= _USUAL_RATING[1]:
            message = f"a turbine is rated {rating:g} MW; if the file counts in kW, give --rating-unit kW"
            if problem.capacity < problem.units.max():
                raise InputError(f"{path}: {message}")
            warn(path, message)
            return


def check_link_lengths(path: FilePath, problem: Problem) -> None:
    """Lengths of the user's own are seldom far from the straight lines."""
    assert problem.link_lengths is not None
    if not (is_given := np.isfinite(problem.link_lengths)).any():
        return
    ratio = float(
        np.median(problem.link_lengths[is_given] / distances(problem.nodes, problem.nodes)[is_given])
    )
    if not _USUAL_DETOUR[0] <= ratio <= _USUAL_DETOUR[1]:
        unit = "km" if ratio < 1 else "ft"
        warn(
            path,
            f"the link lengths are {ratio:.2g} times the straight lines, and are taken as metres; "
            f"if they are in another unit, head their column 'length ({unit})' or the like",
        )
