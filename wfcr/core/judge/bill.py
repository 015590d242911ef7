"""The bill of a layout: each link's path, load, cable and cost."""

import math
from dataclasses import dataclass

from wfcr.core.geometry.segments import Point
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.link_costs import Measures
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Ints


@dataclass(frozen=True)
class Link:
    """One built link, of ``length`` metres of cable.

    Power flows from ``source`` to ``target``; a tie has no load. The cable lies on ``path``. Where that steps
    beside a node, ``direct`` is the line without the steps, which is what is measured and priced.
    """

    source: str
    target: str
    load: int
    cable: str
    length: float
    cost: float
    path: tuple[Point, ...]
    direct: tuple[Point, ...] | None = None

    @property
    def line(self) -> tuple[Point, ...]:
        return self.direct or self.path


def link_name(source: str, target: str) -> str:
    """Names often hold a dash, so one stands only between plain numbers."""
    return f"{source}-{target}" if (source + target).isdecimal() else f"{source} → {target}"


def paths_of(problem: Problem, layout: Layout) -> list[list[Point]]:
    """The path of each of a layout's pairs, with its bends."""
    paths = []
    for start, end in layout.pairs.tolist():
        path = problem.links.path(start, end)
        if (start, end) in layout.bends:
            path = [path[0], *layout.bends[start, end], path[-1]]
        paths.append(path)
    return paths


def build_links(
    problem: Problem, layout: Layout, loads: Ints, cables: Ints, paths: list[list[Point]], measures: Measures
) -> list[Link]:
    """``loads`` and ``cables`` cover the ties too."""
    costs = measures.charged * problem.cable_prices[cables, loads] + measures.fixed
    columns = [column.tolist() for column in (layout.pairs, loads, cables, measures.metres, costs)]
    return [
        Link(problem.names[a], problem.names[b], load, problem.cables[cable].name, metres, cost, tuple(path))
        for (a, b), load, cable, metres, cost, path in zip(*columns, paths, strict=True)
    ]


def lost_value(problem: Problem, links: list[Link]) -> float:
    """What the electrical losses in these links cost over the farm's life."""
    if (losses := problem.losses) is None:
        return 0.0
    cables = {cable.name: cable for cable in problem.cables}
    largest = int(problem.units.max())
    return sum(
        link.length * losses.price(cables[link.cable], problem.true_load(link.load) / largest)
        for link in links
    )


def split_cost(problem: Problem, links: list[Link], measures: Measures) -> dict[str, float]:
    """The cost by what is paid for: always cable, installation and losses, and whatever else has a price."""
    cables = {cable.name: cable for cable in problem.cables}
    parts = {"cable": 0.0, "installation": 0.0, "losses": lost_value(problem, links)}
    for link in links:
        cable = cables[link.cable]
        parts["cable"] += link.length * cable.price
        parts["installation"] += link.length * cable.installation
    fixed = float(measures.fixed.sum())
    terminations = len(links) * (problem.termination_price or 0)
    if (risk := problem.risk) and problem.shape is not Shape.RINGS:  # a ring's is no part of any link's cost
        lost = sum(
            link.length * problem.true_load(link.load) * risk.yearly_loss(cables[link.cable])
            for link in links
        )
        parts["lost energy"] = lost * risk.mean_output * risk.value
    if problem.zones or problem.raster:
        for_the_ground = sum(link.cost for link in links) - fixed - sum(parts.values())
        parts["ground" if problem.raster else "zones"] = for_the_ground
    if terminations:
        parts["terminations"] = terminations
    if problem.priced_lines:
        parts["line crossings"] = fixed - terminations
    if problem.substation_prices:
        used = {link.target for link in links}
        prices = zip(problem.substation_names, problem.substation_prices, strict=True)
        parts["substations"] = math.fsum(price for name, price in prices if name in used)
    if any(cable.fixed_price for cable in problem.cables):
        parts["cable types"] = math.fsum(
            cables[name].fixed_price or 0 for name in {link.cable for link in links}
        )
    return parts
