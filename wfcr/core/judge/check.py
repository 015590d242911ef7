"""The one judge of layouts. It states each rule itself, and shares only prices and paths with methods."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import shapely

from wfcr.core.geometry.contacts import crossing_pairs, lines_of, node_crossings, passes
from wfcr.core.geometry.passing import Passing
from wfcr.core.geometry.segments import TOUCH, Path, Point, path_length
from wfcr.core.judge.bill import Link, build_links, link_name, paths_of, split_cost
from wfcr.core.judge.cable_choice import choose_cables
from wfcr.core.judge.lost_energy import lost_energy
from wfcr.core.judge.node_passes import cable_paths, passing_of
from wfcr.core.judge.ring_sizing import sized_cables
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.support.arrays import Bools, Ints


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


@dataclass(frozen=True)
class Verdict:
    """What the check finds: the broken rules, and the priced links if the layout can be priced."""

    faults: list[Fault]
    links: list[Link] = field(default_factory=list)
    cost_parts: dict[str, float] = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict)

    @property
    def cost(self) -> float:
        """The layout's cost; infinite unless it is valid."""
        return math.inf if self.faults else math.fsum(self.cost_parts.values())


def check(problem: Problem, layout: Layout, cables: Ints | None = None) -> Verdict:
    """Find every rule that the layout breaks, and price it.

    ``cables`` holds the cable that each link states, or -1. The other links take the cheapest that will do.
    """
    n = problem.turbine_count
    successor = layout.successor.tolist()
    ends = layout.pairs
    is_built = layout.is_built
    if not _is_well_formed(problem, layout):
        return Verdict([Fault("the layout needs one link from every turbine to a node of the farm")])
    for site in ends[ends < n][~is_built[ends[ends < n]]].tolist():
        return Verdict([Fault(f"a link ends at {problem.names[site]}, which is not built", (site,))])
    loads = [0] * n
    units = problem.units.tolist()
    for turbine in np.flatnonzero(is_built).tolist():
        node = turbine
        steps = 0
        while node < n:
            loads[node] += units[turbine]
            node = successor[node]
            steps = steps + 1
            if steps > n:
                return Verdict([Fault(f"turbine {problem.names[turbine]} reaches no substation", (turbine,))])

    paths = paths_of(problem, layout)
    crossings = crossing_pairs(paths)
    measures = problem.link_costs.of_paths(ends, paths)
    faults = [
        *_site_faults(problem, is_built),
        *_load_faults(problem, successor, loads),
        *_shape_faults(problem, layout),
        *_path_faults(problem, layout, paths, measures.metres.tolist()),
    ]
    if problem.crossings is Crossings.FORBIDDEN:
        for pair in crossings:
            message = " crosses ".join(_name(problem, ends[link]) for link in pair)
            faults.append(Fault(message, tuple(ends[list(pair), 0].tolist()), of_paths=True, links=pair))
    passing = passing_of(problem, ends.tolist(), paths, crossings) if problem.step else None
    if passing and problem.bars_crossings_at_nodes:
        blamed = {link for fault in faults if fault.of_paths for link in fault.links}
        faults += [
            fault for fault in _passing_faults(problem, ends, passing) if blamed.isdisjoint(fault.links)
        ]
    if (
        max(loads) > problem.capacity
        or (layout.ties and problem.shape is not Shape.RINGS)
        or math.inf in measures.metres
    ):
        return Verdict(faults)
    carried = np.append(np.array(loads)[is_built], [0] * len(layout.ties)).astype(np.intp)
    lengths = measures.charged
    stated = np.full(len(ends), -1) if cables is None else cables
    chosen = choose_cables(problem, carried, lengths, stated)
    if chosen is None and (stated >= 0).any():  # the faults of the stated cables then say why
        chosen = np.where(stated >= 0, stated, problem.cable_prices[:, carried].argmin(axis=0))
    if chosen is None:
        limits = "limits on usage and types" if problem.chooses_cables else "usage limits"
        heavy = tuple(np.flatnonzero(np.array(loads) == max(loads)).tolist())
        return Verdict([*faults, Fault(f"the cables' {limits} can't be kept", heavy)])
    is_stated = stated >= 0
    rows_choose_cables = problem.constraints is not None and problem.constraints.tells_cables_apart
    cable_faults = list(_cable_faults(problem, ends, carried, chosen))
    if problem.sizes_rings and not (is_stated.all() or cable_faults or rows_choose_cables):
        chosen = sized_cables(problem, layout, carried, measures, chosen, is_stated)
        is_stated = np.ones(len(chosen), dtype=bool)
    faults += cable_faults
    added = {}
    variables = None
    if problem.constraints is not None:
        from wfcr.core.judge.completion import complete

        completion = complete(problem, ends, carried, measures, chosen, is_stated)
        faults += [Fault(*broken) for broken in completion.broken]
        chosen = chosen if completion.cables is None else completion.cables
        variables = completion.variables
        added = {"own terms": completion.cost} if problem.constraints.has_costs else {}
    links = build_links(problem, layout, carried, chosen, paths, measures)
    if passing and not (crossings and problem.crossings is Crossings.FORBIDDEN):
        links = list(map(_laid_on, links, cable_paths(problem, ends.tolist(), paths, passing, crossings)))
    parts = split_cost(problem, links, measures) | added
    if problem.risk and problem.shape is Shape.RINGS:
        parts["lost energy"] = problem.risk.value * sum(lost_energy(problem, links))
    if problem.branch_price:
        extra_links = sum(count - 1 for node, count in Counter(successor).items() if node < n)
        parts["branching"] = problem.branch_price * extra_links
    if problem.crossings is Crossings.PRICED:
        parts["crossings"] = (problem.crossing_price or 0) * len(crossings)
    if problem.turbine_values is not None and problem.site_choice is not None:
        parts["value forgone"] = problem.site_choice.value_forgone(is_built)
    return Verdict(faults, links, parts, variables or {})


def _is_well_formed(problem: Problem, layout: Layout) -> bool:
    is_built = layout.is_built
    if len(is_built) != problem.turbine_count or not (
        is_built.any() if problem.site_choice else is_built.all()
    ):
        return False
    ends = layout.pairs
    ties_join_turbines = all(max(tie) < problem.turbine_count for tie in layout.ties)
    return bool(ends.min() >= 0 and ends.max() < len(problem.nodes) and ties_join_turbines)


def _site_faults(problem: Problem, is_built: Bools) -> Iterator[Fault]:
    if (choice := problem.site_choice) is None:
        return
    if (count := int(is_built.sum())) < choice.fewest:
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


def _laid_on(link: Link, path: Path) -> Link:
    return link if tuple(path) == link.path else replace(link, path=tuple(path), direct=link.path)


def _passing_faults(problem: Problem, ends: Ints, passing: Passing) -> Iterator[Fault]:
    for conflict in passing.conflicts():
        node = passing.node_of(conflict)
        listed = ", ".join(_name(problem, ends[link]) for link in conflict)
        message = f"the links {listed} can't all pass or reach {problem.node_label(node)} without a crossing"
        yield Fault(message, tuple(ends[list(conflict), 0].tolist()), of_paths=True, links=conflict)


def _cable_faults(problem: Problem, ends: Ints, loads: Ints, cables: Ints) -> Iterator[Fault]:
    for link in np.flatnonzero(np.isinf(problem.cable_prices[cables, loads])):
        cable = problem.cables[cables[link]].name
        load = loads[link]
        yield Fault(
            f"{_name(problem, ends[link])} states cable {cable}, which can't carry its load of {load}",
            links=(int(link),),
        )
    used = Counter(cables.tolist())
    for k, limit in problem.limited_cables.items():
        if used[k] > limit:
            message = f"cable {problem.cables[k].name} is used {used[k]} times; the limit is {limit}"
            yield Fault(message, links=tuple(np.flatnonzero(cables == k).tolist()))
    if len(used) > problem.cable_type_limit:
        yield Fault(f"{len(used)} cable types are used; the limit is {problem.cable_type_limit}")


def _load_faults(problem: Problem, successor: list[int], loads: list[int]) -> Iterator[Fault]:
    n = problem.turbine_count
    for turbine, load in enumerate(loads):
        if load > problem.capacity:
            link = _name(problem, (turbine, successor[turbine]))
            yield Fault(f"no cable carries the load {load} on {link}", (turbine,), links=(turbine,))
    roots = tuple(turbine for turbine in range(n) if n <= successor[turbine] < Layout.UNBUILT)
    for k, name in enumerate(problem.substation_names):
        station_roots = tuple(root for root in roots if successor[root] == n + k)
        if len(station_roots) > problem.feeder_limits[k]:
            yield Fault(
                f"{len(station_roots)} feeders at substation {name}; the limit is {problem.feeder_limits[k]}",
                station_roots,
                links=station_roots,
            )
        if len(station_roots) < problem.feeder_floors[k] and (
            station_roots or not problem.chooses_substations
        ):
            least = problem.feeder_floors[k]
            yield Fault(
                f"{len(station_roots)} feeders at substation {name}; it needs at least {least}",
                roots,
                links=station_roots,
            )
        if (load := sum(loads[root] for root in station_roots)) > problem.load_limits[k]:
            yield Fault(
                f"a load of {load} at substation {name}; the limit is {problem.load_limits[k]}", station_roots
            )
    if (used := len({successor[root] for root in roots})) > problem.substation_limit:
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


def _shape_faults(problem: Problem, layout: Layout) -> Iterator[Fault]:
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


def _path_faults(
    problem: Problem, layout: Layout, paths: list[list[Point]], metres: list[float]
) -> Iterator[Fault]:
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
    if not (
        same_ends and len(usual_path) > 2 and abs(path_length(path) - path_length(usual_path)) <= 10 * TOUCH
    ):
        return False
    if problem.seabed is None or problem.takes_cheapest_ways:
        return True
    # A slight bend adds almost no length, yet it can change what a cable crosses.
    strays = ~shapely.dwithin(shapely.linestrings(usual_path), shapely.points(path), 10 * TOUCH)
    return all(
        problem.seabed.needs_bend(np.array(path), k, problem.clearance)
        for k in np.flatnonzero(strays).tolist()
    )
