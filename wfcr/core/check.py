"""The one judge of layouts. It works from coordinates and rules, not from the methods' tables."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
import shapely

from wfcr.core.arrays import Ints
from wfcr.core.bill import Link, build_links, paths_of, split_cost
from wfcr.core.geometry import TOUCH, Point, path_length, paths_cross
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem


@dataclass(frozen=True)
class Fault:
    """A broken rule, and the turbines whose links could mend it.

    With ``of_paths``, those links' paths break the rule whatever the rest of the layout does.
    """

    message: str
    turbines: tuple[int, ...] = ()
    of_paths: bool = False


@dataclass(frozen=True)
class Verdict:
    faults: list[Fault]
    links: list[Link] = field(default_factory=list)
    cost_parts: dict[str, float] = field(default_factory=dict)

    @property
    def cost(self) -> float:
        """The layout's cost; infinite unless it is valid."""
        return math.inf if self.faults else math.fsum(self.cost_parts.values())


def check(problem: Problem, layout: Layout) -> Verdict:
    """Find every rule that the layout breaks, and price it."""
    n, successor = problem.turbine_count, layout.successor.tolist()
    ends = layout.pairs
    if len(successor) != n or ends.min() < 0 or ends.max() >= len(problem.nodes) or (ends[n:] >= n).any():
        return Verdict([Fault("the layout needs one link from every turbine to a node of the farm")])
    loads, units = [0] * n, problem.units.tolist()
    for turbine in range(n):
        node, steps = turbine, 0
        while node < n:
            loads[node] += units[turbine]
            node, steps = successor[node], steps + 1
            if steps > n:
                return Verdict([Fault(f"turbine {problem.names[turbine]} reaches no substation", (turbine,))])

    paths = paths_of(problem, layout)
    crossings = crossing_pairs(paths)
    faults = [
        *_load_faults(problem, successor, loads),
        *_shape_faults(problem, layout),
        *_path_faults(problem, layout, paths),
    ]
    if problem.crossing_price is None:
        for pair in crossings:
            message = " crosses ".join(_name(problem, ends[link]) for link in pair)
            faults.append(Fault(message, tuple(ends[list(pair), 0].tolist()), of_paths=True))
    if max(loads) > problem.capacity:
        return Verdict(faults)
    links = build_links(problem, layout, np.array(loads), paths)
    if links is None:
        heavy = tuple(np.flatnonzero(np.array(loads) == max(loads)).tolist())
        return Verdict([*faults, Fault("the cables' usage limits can't be kept", heavy)])
    parts = split_cost(problem, links)
    if problem.branch_price:
        extra_links = sum(count - 1 for node, count in Counter(successor).items() if node < n)
        parts["branching"] = problem.branch_price * extra_links
    if problem.crossing_price:
        parts["crossings"] = problem.crossing_price * len(crossings)
    return Verdict(faults, links, parts)


def crossing_pairs(paths: list[list[Point]]) -> list[tuple[int, int]]:
    """The positions of every two paths that cross."""
    lines = _lines(paths)
    near = shapely.STRtree(lines).query(lines, predicate="dwithin", distance=2 * TOUCH)
    return sorted((a, b) for a, b in near.T.tolist() if a < b and paths_cross(paths[a], paths[b]))


def closest_pass(problem: Problem, links: list[Link]) -> tuple[float, Link, str] | None:
    """The least distance from a link to a turbine that it does not join, with the two of them."""
    turbines, closest = shapely.points(problem.turbines), None
    for link, line in zip(links, _lines([list(link.path) for link in links]), strict=True):
        apart = shapely.distance(line, turbines)
        joined = [problem.node_numbers[name] for name in (link.source, link.target)]
        apart[[node for node in joined if node < len(turbines)]] = np.inf
        if apart.min() < (closest[0] if closest else math.inf):
            closest = float(apart.min()), link, problem.names[int(apart.argmin())]
    return closest


def _lines(paths: list[list[Point]]) -> np.ndarray:
    owners = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
    return np.asarray(shapely.linestrings([point for path in paths for point in path], indices=owners))


def _name(problem: Problem, link: Ints | tuple[int, int]) -> str:
    return f"{problem.names[link[0]]}-{problem.names[link[1]]}"


def _load_faults(problem: Problem, successor: list[int], loads: list[int]) -> Iterator[Fault]:
    n = problem.turbine_count
    for turbine, load in enumerate(loads):
        if load > problem.capacity:
            link = _name(problem, (turbine, successor[turbine]))
            yield Fault(f"no cable carries the load {load} on {link}", (turbine,))
    roots = tuple(turbine for turbine in range(n) if successor[turbine] >= n)
    for k, name in enumerate(problem.substation_names):
        own = tuple(root for root in roots if successor[root] == n + k)
        if len(own) > problem.feeder_limits[k]:
            yield Fault(
                f"{len(own)} feeders at substation {name}; the limit is {problem.feeder_limits[k]}", own
            )
        if (load := sum(loads[root] for root in own)) > problem.load_limits[k]:
            yield Fault(f"a load of {load} at substation {name}; the limit is {problem.load_limits[k]}", own)
    if problem.substation_count > 1 and len(roots) > problem.total_feeder_limit:
        yield Fault(f"{len(roots)} feeders in all; the limit is {problem.total_feeder_limit}", roots)
    lightest, heaviest = min(roots, key=loads.__getitem__), max(roots, key=loads.__getitem__)
    if problem.balanced and loads[heaviest] - loads[lightest] > problem.units.max():
        yield Fault(
            f"not balanced: feeders carry {loads[lightest]} and {loads[heaviest]}", (lightest, heaviest)
        )


def _shape_faults(problem: Problem, layout: Layout) -> Iterator[Fault]:
    n, names = problem.turbine_count, problem.names
    entering = Counter(layout.successor.tolist())
    tied = Counter(end for tie in layout.ties for end in tie)
    for turbine in range(n):
        if problem.in_link_limit is not None and entering[turbine] > problem.in_link_limit:
            message = f"{entering[turbine]} links enter turbine {names[turbine]}"
            yield Fault(f"{message}; the limit is {problem.in_link_limit}", (turbine,))
        wanted = int(problem.topology == "ring" and not entering[turbine])
        if tied[turbine] != wanted:
            yield Fault(f"turbine {names[turbine]} has {tied[turbine]} ties, but needs {wanted}", (turbine,))
    built = {(min(link), max(link)) for link in layout.pairs.tolist()}
    forbidden = set(problem.forbidden_pairs)
    for start, end in layout.pairs.tolist():
        if (min(start, end), max(start, end)) in forbidden:
            yield Fault(f"the link {_name(problem, (start, end))} is forbidden", (start,), of_paths=True)
    for link in set(problem.required_pairs) - built:
        yield Fault(f"the link {_name(problem, link)} is required", tuple(end for end in link if end < n))


def _path_faults(problem: Problem, layout: Layout, paths: list[list[Point]]) -> Iterator[Fault]:
    ends, lines = layout.pairs.tolist(), _lines(paths)

    def fault(link: int, cause: str) -> Fault:
        return Fault(f"{_name(problem, ends[link])} {cause}", (ends[link][0],), of_paths=True)

    if problem.max_link_length is not None:
        for link, path in enumerate(paths):
            if path_length(path) > problem.max_link_length * (1 + 1e-12):
                yield fault(link, f"is longer than {problem.max_link_length:g} m")
    for link in np.flatnonzero(~shapely.is_simple(lines)).tolist():
        yield fault(link, "runs over itself")
    if problem.seabed is not None:
        for link in np.flatnonzero(~problem.seabed.allows(lines)).tolist():
            yield fault(link, "runs through an obstacle or over the border")
    turbines = shapely.STRtree(shapely.points(problem.turbines))
    if problem.clearance > 2 * TOUCH:
        near = turbines.query(lines, predicate="dwithin", distance=problem.clearance - 2 * TOUCH)
        for link, turbine in near.T.tolist():
            if turbine not in ends[link]:
                yield fault(
                    link, f"passes within {problem.clearance:g} m of turbine {problem.names[turbine]}"
                )
    unused = Counter((x, y) for x, y in problem.steiner_points.tolist())
    for link, (start, end) in enumerate(ends):
        for bend in layout.bends.get((start, end), ()):
            unused[bend] -= 1
            if not problem.bends and unused[bend] < 0:
                yield fault(link, "bends where the problem allows no bend")
            for turbine in turbines.query(shapely.Point(bend), predicate="dwithin", distance=TOUCH).tolist():
                touching = [paths[k] for k, other in enumerate(ends) if turbine in other and k != link]
                if _parts_cables(paths[link], touching, bend):
                    yield fault(link, f"crosses the cables that meet at turbine {problem.names[turbine]}")


def _parts_cables(path: list[Point], meeting: list[list[Point]], point: Point) -> bool:
    """Whether ``path`` passes between two of the cables that end at ``point`` (a node crossing)."""
    arms = [arm if math.dist(arm[0], point) <= TOUCH else arm[::-1] for arm in meeting]
    return any(
        paths_cross(path, arms[k][::-1] + other[1:]) for k in range(len(arms)) for other in arms[k + 1 :]
    )
