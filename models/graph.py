"""The graph that the models are stated on: the problem's nodes, then its Steiner points."""

import math
from collections import defaultdict
from functools import cached_property

import numpy as np

from wfcr.core.geometry.segments import TOUCH, Point, distances, paths_cross
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.grades import Grades
from wfcr.core.support.arrays import Bools
from wfcr.core.support.errors import InputError

Arc = tuple[int, int]
_MOST_VARIABLES = 3_000_000


class Graph:
    """The arcs and ties that a model has variables for.

    ``length`` has every allowed arc, and ``fixed`` those that cost something besides.

    An edge is an arc or a tie, with its lower node first. A Steiner point parts a link or a tie in two.
    """

    def __init__(
        self, problem: Problem, grades: Grades, choices_per_arc: int, only: Bools | None = None
    ) -> None:
        """``only`` marks the arcs to keep, as (turbines, nodes)."""
        allowed = problem.links.allowed if only is None else problem.links.allowed & only
        self._allowed = allowed
        self.grades = grades
        self.problem = problem
        n = problem.turbine_count
        node_count = len(problem.nodes)
        size = int(allowed.sum()) * (choices_per_arc + 2)  # with its link and its flow
        if size > _MOST_VARIABLES:
            advice = "use --method exact, or thin the graph with --max-link-length"
            raise InputError(f"the model would have {size:,} variables, over {_MOST_VARIABLES:,}; {advice}")
        self.points = np.concatenate([problem.nodes, problem.steiner_points])
        self.turbines = range(n)
        self.substations = range(n, node_count)
        self.steiner = range(node_count, len(self.points))
        self.length: dict[Arc, float] = {
            (i, j): float(problem.links.length[i, j]) for i, j in np.argwhere(allowed).tolist()
        }
        fixed = problem.links.fixed
        self.fixed = {} if fixed is None else {arc: float(fixed[arc]) for arc in self.length if fixed[arc]}
        self.tie_cables: list[int] = grades.cable[: grades.tie_count].tolist()
        for point in self.steiner:
            self._connect(point)
        may_tie = [(i, j) for i, j in self.length if i < j and j not in self.substations]
        self.ties = may_tie if problem.shape is Shape.RINGS else []
        self.heads: dict[int, list[int]] = defaultdict(list)
        self.tails: dict[int, list[int]] = defaultdict(list)
        for i, j in self.length:
            self.heads[i].append(j)
            self.tails[j].append(i)

    def _connect(self, point: int) -> None:
        problem = self.problem
        here = self.points[point]
        length = distances(here[None], self.points)[0]
        usable = (length > TOUCH) & (length <= problem.longest_link)
        if problem.seabed is not None:
            usable &= ~problem.seabed.is_outside(self.points) | (np.arange(len(usable)) < self.steiner.start)
            usable &= not problem.seabed.is_outside(here)
            usable[usable] = problem.seabed.clear(here, self.points[usable])
        for other in np.flatnonzero(usable).tolist():
            node = other if other < self.steiner.start else None
            charged, fixed = problem.link_costs.of_part(here, self.points[other], node)
            if charged == math.inf:
                continue
            arcs = [(point, other)] if other in self.substations else [(point, other), (other, point)]
            for arc in arcs:
                self.length[arc] = charged
                self.fixed[arc] = fixed

    def path(self, i: int, j: int) -> list[Point]:
        """The points that an arc runs through."""
        if max(i, j) < self.steiner.start:
            return self.problem.links.path(i, j)
        return [(x, y) for x, y in self.points[[i, j]].tolist()]

    @cached_property
    def edges(self) -> list[Arc]:
        return sorted({(min(arc), max(arc)) for arc in self.length})

    def crossed_by(self, edge: Arc) -> list[Arc]:
        """The arcs that cross an edge."""
        if edge[1] < self.steiner.start:
            links = self.problem.links
            crossed = [(i, j) for i, j in np.argwhere(links.crossed_by(*edge) & self._allowed).tolist()]
            others = [arc for arc in self.length if max(arc) in self.steiner] if self.steiner else []
        else:
            crossed = []
            others = list(self.length)
        path = self.path(*edge)
        return crossed + [arc for arc in others if paths_cross(path, self.path(*arc))]
