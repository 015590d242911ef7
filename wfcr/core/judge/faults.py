"""Each rule of a problem as the check states it: the faults that a layout has against it."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely

from wfcr.core.geometry.contacts import lines_of, node_crossings, passes
from wfcr.core.geometry.passing import Passing
from wfcr.core.geometry.segments import TOUCH, Path, Point, path_length
from wfcr.core.judge.bill import link_name
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.support.arrays import Bools, Ints

_SAME_WAY = 10 * TOUCH


@dataclass(frozen=True)
class Fault:
    """A broken rule, and the turbines whose links could mend it.

    With ``of_paths``, those links' paths break the rule whatever the rest of the layout does. ``links``
    are the places in the layout of those that are to blame.
    """

    message: str
    turbines: tuple[int, ...] = ()
    of_paths: bool = False
    links: tuple[int, ...] = ()


def site_faults(problem: Problem, is_built: Bools) -> Iterator[Fault]:
    """Of a choice of turbines."""
    if (choice := problem.site_choice) is None:
        return
    count = int(is_built.sum())
    if count < choice.fewest:
        yield Fault(f"{count} turbines are built; the least is {choice.fewest}")
    if count > choice.most:
        yield Fault(f"{count} turbines are built; the limit is {choice.most}")
    for site in np.flatnonzero(choice.is_needed & ~is_built).tolist():
        yield Fault(f"turbine {problem.names[site]} must be built", (site,))
    for first, second in choice.near_pairs[is_built[choice.near_pairs].all(axis=1)].tolist():
        names = f"{problem.names[first]} and {problem.names[second]}"
        yield Fault(f"turbines {names} are nearer than {choice.spacing:g} m", (first, second))


def _name(problem: Problem, link: Ints | tuple[int, int]) -> str:
    return link_name(problem.names[link[0]], problem.names[link[1]])


def crossing_faults(problem: Problem, ends: Ints, crossings: list[tuple[int, int]]) -> Iterator[Fault]:
    """Of the pairs of links that cross in open water."""
    if problem.crossings is Crossings.FORBIDDEN:
        for pair in crossings:
            message = " crosses ".join(_name(problem, ends[link]) for link in pair)
            yield Fault(message, tuple(ends[list(pair), 0].tolist()), of_paths=True, links=pair)


def passing_faults(problem: Problem, ends: Ints, passing: Passing) -> Iterator[Fault]:
    """Of the links that cross at a node."""
    for conflict in passing.conflicts():
        node = passing.node_of(conflict)
        names = ", ".join(_name(problem, ends[link]) for link in conflict)
        message = f"the links {names} can't all pass or reach {problem.node_label(node)} without a crossing"
        yield Fault(message, tuple(ends[list(conflict), 0].tolist()), of_paths=True, links=conflict)


def cable_faults(problem: Problem, ends: Ints, loads: Ints, cables: Ints) -> Iterator[Fault]:
    """Of the cables that the links take."""
    for link in np.flatnonzero(np.isinf(problem.cable_prices[cables, loads])):
        cable = problem.cables[cables[link]].name
        load = loads[link]
        yield Fault(
            f"{_name(problem, ends[link])} states cable {cable}, which can't carry its load of {load}",
            links=(int(link),),
        )
    used = Counter(cables.tolist())
    for place, limit in problem.limited_cables.items():
        if used[place] > limit:
            message = f"cable {problem.cables[place].name} is used {used[place]} times; the limit is {limit}"
            yield Fault(message, links=tuple(np.flatnonzero(cables == place).tolist()))
    if len(used) > problem.cable_type_limit:
        yield Fault(f"{len(used)} cable types are used; the limit is {problem.cable_type_limit}")


def load_faults(problem: Problem, successor: list[int], loads: list[int]) -> Iterator[Fault]:
    """Of the loads on links, feeders and substations."""
    n = problem.turbine_count
    for turbine, load in enumerate(loads):
        if load > problem.capacity:
            link = _name(problem, (turbine, successor[turbine]))
            yield Fault(f"no cable carries the load {load} on {link}", (turbine,), links=(turbine,))
    roots = tuple(turbine for turbine in range(n) if n <= successor[turbine] < Layout.UNBUILT)
    for substation in range(problem.substation_count):
        yield from _substation_faults(problem, substation, roots, successor, loads)
    used = len({successor[root] for root in roots})
    if used > problem.substation_limit:
        yield Fault(f"{used} substations are used; the limit is {problem.substation_limit}", roots)
    if problem.substation_count > 1 and len(roots) > problem.total_feeder_limit:
        yield Fault(f"{len(roots)} feeders in all; the limit is {problem.total_feeder_limit}", roots)
    if isinstance(problem.min_feeders, int) and len(roots) < problem.min_feeders:
        yield Fault(f"{len(roots)} feeders in all; the farm needs at least {problem.min_feeders}", roots)
    for root in roots:
        if loads[root] < problem.least_feeder_load:
            link = _name(problem, (root, successor[root]))
            least = problem.least_feeder_load
            yield Fault(
                f"the feeder {link} carries {loads[root]}; the least is {least}", (root,), links=(root,)
            )
    lightest = min(roots, key=loads.__getitem__)
    heaviest = max(roots, key=loads.__getitem__)
    if problem.balanced and loads[heaviest] - loads[lightest] > problem.units.max():
        yield Fault(
            f"not balanced: feeders carry {loads[lightest]} and {loads[heaviest]}", (lightest, heaviest)
        )


def _substation_faults(
    problem: Problem, substation: int, every_root: tuple[int, ...], successor: list[int], loads: list[int]
) -> Iterator[Fault]:
    roots = tuple(root for root in every_root if successor[root] == problem.turbine_count + substation)
    name = problem.substation_names[substation]
    feeders = f"{len(roots)} feeders at substation {name}"
    most = problem.feeder_limits[substation]
    if len(roots) > most:
        yield Fault(f"{feeders}; the limit is {most}", roots, links=roots)
    least = problem.feeder_floors[substation]
    is_in_use = roots or not problem.chooses_substations
    if is_in_use and len(roots) < least:
        yield Fault(f"{feeders}; it needs at least {least}", every_root, links=roots)
    load = sum(loads[root] for root in roots)
    most_load = problem.load_limits[substation]
    if load > most_load:
        yield Fault(f"a load of {load} at substation {name}; the limit is {most_load}", roots)


def shape_faults(problem: Problem, layout: Layout) -> Iterator[Fault]:
    """Of the links into each turbine, the ties, and the links that are forbidden or required."""
    n = problem.turbine_count
    names = problem.names
    entering = Counter(layout.successor.tolist())
    tied = Counter(end for tie in layout.ties for end in tie)
    for turbine in np.flatnonzero(layout.is_built).tolist():
        if problem.in_link_limit is not None and entering[turbine] > problem.in_link_limit:
            message = f"{entering[turbine]} links enter turbine {names[turbine]}"
            yield Fault(f"{message}; the limit is {problem.in_link_limit}", (turbine,))
        wanted = int(problem.shape is Shape.RINGS and not entering[turbine])
        if tied[turbine] != wanted:
            yield Fault(f"turbine {names[turbine]} has {tied[turbine]} ties, but needs {wanted}", (turbine,))
    built = {(min(link), max(link)) for link in layout.pairs.tolist()}
    forbidden = set(problem.forbidden_pairs)
    for place, (start, end) in enumerate(layout.pairs.tolist()):
        if (min(start, end), max(start, end)) in forbidden:
            message = f"the link {_name(problem, (start, end))} is forbidden"
            yield Fault(message, (start,), of_paths=True, links=(place,))
    for link in set(problem.required_pairs) - built:
        yield Fault(f"the link {_name(problem, link)} is required", tuple(end for end in link if end < n))


def path_faults(
    problem: Problem, layout: Layout, paths: list[list[Point]], metres: list[float]
) -> Iterator[Fault]:
    """Of each link's own path."""
    ends = layout.pairs.tolist()
    lines = lines_of(paths)

    def fault(link: int, cause: str) -> Fault:
        return Fault(f"{_name(problem, ends[link])} {cause}", (ends[link][0],), of_paths=True, links=(link,))

    for link, length in enumerate(metres):
        if length == math.inf:
            yield fault(
                link, "runs over ground without data" if problem.raster else "is not among the link lengths"
            )
        elif length > problem.longest_link:
            yield fault(link, f"is longer than {problem.max_link_length:g} m")
    for link in np.flatnonzero(~shapely.is_simple(lines)).tolist():
        yield fault(link, "runs over itself")
    if problem.seabed is not None:
        for link in np.flatnonzero(~problem.seabed.holds(lines)).tolist():
            if not problem.seabed.allows(np.array(paths[link])):
                yield fault(link, f"runs {problem.seabed.hindrance(np.array(paths[link]))}")
    if problem.surveyed:
        for link, path in enumerate(paths):
            if len(path) > 2 and not problem.surveyed.holds(np.array(path)).all():
                yield fault(link, "runs where far obstacles were left out; read them with a wider --margin")
    if problem.clearance > 2 * TOUCH:
        for _, link, node in passes(problem.nodes, ends, paths, problem.clearance - 2 * TOUCH):
            if node >= problem.turbine_count or layout.successor[node] != Layout.UNBUILT:
                yield fault(link, f"passes within {problem.clearance:g} m of {problem.node_label(node)}")
    if problem.bends and problem.crossings is Crossings.FORBIDDEN:
        for link, node in node_crossings(problem.nodes, ends, paths):
            yield fault(link, f"crosses the cables that meet at {problem.node_label(node)}")
    unused = Counter((x, y) for x, y in problem.steiner_points.tolist())
    for link, (start, end) in enumerate(ends):
        if (bends := layout.bends.get((start, end))) and not problem.bends:
            unused.subtract(bends)
            if min(unused[bend] for bend in bends) < 0 and not is_as_short(problem, start, end, paths[link]):
                yield fault(link, "bends where the problem allows no bend")


def is_as_short(problem: Problem, start: int, end: int, path: Path) -> bool:
    """Whether ``path`` is a way for a blocked link, and just as long as the one that the problem gives it."""
    usual_path = problem.links.path(start, end)
    same_ends = math.dist(usual_path[0], path[0]) + math.dist(usual_path[-1], path[-1]) <= TOUCH
    is_as_long = abs(path_length(path) - path_length(usual_path)) <= _SAME_WAY
    if not (same_ends and len(usual_path) > 2 and is_as_long):
        return False
    if problem.seabed is None or problem.takes_cheapest_ways:
        return True
    # A slight bend adds almost no length, yet it can change what a cable crosses.
    strays = ~shapely.dwithin(shapely.linestrings(usual_path), shapely.points(path), _SAME_WAY)
    return all(
        problem.seabed.needs_bend(np.array(path), bend, problem.clearance)
        for bend in np.flatnonzero(strays).tolist()
    )
