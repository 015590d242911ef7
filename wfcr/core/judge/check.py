"""The one judge of layouts. It states each rule itself, and shares only prices and paths with methods."""

import math
from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np

from wfcr.core.geometry.contacts import crossing_pairs
from wfcr.core.geometry.segments import Path
from wfcr.core.judge.bill import Link, build_links, paths_of, split_cost
from wfcr.core.judge.cable_choice import choose_cables
from wfcr.core.judge.faults import (
    Fault,
    cable_faults,
    crossing_faults,
    load_faults,
    passing_faults,
    path_faults,
    shape_faults,
    site_faults,
)
from wfcr.core.judge.lost_energy import lost_energy
from wfcr.core.judge.node_passes import cable_paths, passing_of
from wfcr.core.judge.ring_sizing import sized_cables
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.support.arrays import Ints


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
    ends = layout.pairs
    is_built = layout.is_built
    if not _is_well_formed(problem, layout):
        return Verdict([Fault("the layout needs one link from every turbine to a node of the farm")])
    turbine_ends = ends[ends < n]
    for site in turbine_ends[~is_built[turbine_ends]].tolist():
        return Verdict([Fault(f"a link ends at {problem.names[site]}, which is not built", (site,))])
    loads = _loads(problem, layout)
    if isinstance(loads, Fault):
        return Verdict([loads])

    paths = paths_of(problem, layout)
    crossings = crossing_pairs(paths)
    measures = problem.link_costs.of_paths(ends, paths)
    faults = [
        *site_faults(problem, is_built),
        *load_faults(problem, layout.successor.tolist(), loads),
        *shape_faults(problem, layout),
        *path_faults(problem, layout, paths, measures.metres.tolist()),
        *crossing_faults(problem, ends, crossings),
    ]
    passing = passing_of(problem, ends.tolist(), paths, crossings) if problem.step else None
    if passing and problem.bars_crossings_at_nodes:
        blamed = {link for fault in faults if fault.of_paths for link in fault.links}
        faults += [
            fault for fault in passing_faults(problem, ends, passing) if blamed.isdisjoint(fault.links)
        ]
    has_stray_ties = layout.ties and problem.shape is not Shape.RINGS
    if max(loads) > problem.capacity or has_stray_ties or math.inf in measures.metres:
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
    wrong_cables = list(cable_faults(problem, ends, carried, chosen))
    if problem.sizes_rings and not (is_stated.all() or wrong_cables or rows_choose_cables):
        chosen = sized_cables(problem, layout, carried, measures, chosen, is_stated)
        is_stated = np.ones(len(chosen), dtype=bool)
    faults += wrong_cables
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
    parts = (
        split_cost(problem, links, measures) | added | _costs_beside_links(problem, layout, links, crossings)
    )
    return Verdict(faults, links, parts, variables or {})


def _loads(problem: Problem, layout: Layout) -> list[int] | Fault:
    """On each turbine's link; or the fault of one that lies on a cycle."""
    n = problem.turbine_count
    successor = layout.successor.tolist()
    units = problem.units.tolist()
    loads = [0] * n
    for turbine in np.flatnonzero(layout.is_built).tolist():
        node = turbine
        steps = 0
        while node < n:
            loads[node] += units[turbine]
            node = successor[node]
            steps += 1
            if steps > n:
                return Fault(f"turbine {problem.names[turbine]} reaches no substation", (turbine,))
    return loads


def _costs_beside_links(
    problem: Problem, layout: Layout, links: list[Link], crossings: list[tuple[int, int]]
) -> dict[str, float]:
    parts = {}
    if problem.risk and problem.shape is Shape.RINGS:
        parts["lost energy"] = problem.risk.value * sum(lost_energy(problem, links))
    if problem.branch_price:
        in_links = Counter(layout.successor.tolist())
        extra_links = sum(count - 1 for node, count in in_links.items() if node < problem.turbine_count)
        parts["branching"] = problem.branch_price * extra_links
    if problem.crossings is Crossings.PRICED:
        parts["crossings"] = (problem.crossing_price or 0) * len(crossings)
    if problem.turbine_values is not None and problem.site_choice is not None:
        parts["value forgone"] = problem.site_choice.value_forgone(layout.is_built)
    return parts


def _is_well_formed(problem: Problem, layout: Layout) -> bool:
    is_built = layout.is_built
    are_enough_built = is_built.any() if problem.site_choice else is_built.all()
    if len(is_built) != problem.turbine_count or not are_enough_built:
        return False
    ends = layout.pairs
    ties_join_turbines = all(max(tie) < problem.turbine_count for tie in layout.ties)
    return bool(ends.min() >= 0 and ends.max() < len(problem.nodes) and ties_join_turbines)


def _laid_on(link: Link, path: Path) -> Link:
    if tuple(path) == link.path:
        return link
    return replace(link, path=tuple(path), direct=link.path)
