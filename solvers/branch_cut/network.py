"""The load-indexed model of a problem, or of the part of it that a restriction leaves free."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from wfcr.core.arrays import Bools, Floats, Ints
from wfcr.core.bill import choose_cables
from wfcr.core.grades import grade_costs, grades_of
from wfcr.core.layout import Layout, loads_of
from wfcr.core.problem import Problem
from wfcr.core.restriction import Restriction
from wfcr.solvers.branch_cut.rows import Columns, Rows, set_rows

TYPICAL_COST = 100.0  # of a link in the LP, so that the solver's tolerances mean the same on any farm


class Network:
    """A column is a flat index into ``costs``, which is (grades, turbines, nodes).

    Turbines and nodes are numbered locally; ``nodes`` gives their numbers in the problem. A layout
    costs ``offset`` plus ``scale`` times its columns' costs.
    """

    def __init__(self, problem: Problem, restriction: Restriction | None = None) -> None:
        self.problem, self._restriction = problem, restriction
        everyone = np.ones(problem.turbine_count, dtype=bool)
        self._active = restriction.free if restriction and restriction.isolated else everyone
        self.turbines = np.flatnonzero(self._active)
        self.nodes = np.concatenate([self.turbines, np.arange(problem.turbine_count, len(problem.nodes))])
        self.turbine_count, self.node_count = n, node_count = len(self.turbines), len(self.nodes)
        self.link_count = n * node_count
        self.units = problem.units[self.turbines]
        self.grades = grades_of(problem)
        self.forbids_crossings = problem.crossing_price is None
        self.offset = 0.0
        self.feeder_limits, self.load_limits = problem.feeder_limits.copy(), problem.load_limits.copy()
        self.total_feeder_limit = problem.total_feeder_limit
        self._usage_limits = Counter(problem.limited_cables)
        self._feeder_loads = 1, problem.capacity
        if not self._active.all():
            self._subtract_rest()

        others = min(self.total_feeder_limit, int(self.feeder_limits.sum())) - 1
        least = max(self._feeder_loads[0], int(self.units.sum()) - others * self._feeder_loads[1])
        costs = grade_costs(problem, self.grades, self.turbines, self._lengths(), least)
        costs[self.grades.load > self._feeder_loads[1]] = np.inf
        if restriction is not None:  # a restriction says nothing of ties
            mask = restriction.link_mask(len(problem.nodes))[np.ix_(self.turbines, self.nodes)]
            costs[(self.grades.load > 0)[:, None, None] & ~mask] = np.inf
        cheapest = np.abs(costs.min(axis=(0, 2)))
        usable = cheapest[np.isfinite(cheapest) & (cheapest > 0)]
        self.scale = float(usable.mean()) / TYPICAL_COST if len(usable) else 1.0
        costs /= self.scale
        self.costs: Floats = costs
        dearest = np.where(np.isfinite(costs), costs, 0).max(axis=2)
        self.ceiling = float(dearest.max(axis=0).sum() + dearest[self.grades.load == 0].sum()) * 1.01 + 1

    def _lengths(self) -> Floats:
        """The links' lengths, without the links that cross one that is certain to be built."""
        problem, restriction = self.problem, self._restriction
        length = problem.links.length[np.ix_(self.turbines, self.nodes)]
        certain = np.array(problem.required_pairs, dtype=np.intp).reshape(-1, 2)
        if restriction is not None:
            kept = ~restriction.free[restriction.layout.pairs[:, 0]]
            kept[problem.turbine_count :] &= restriction.isolated
            certain = np.concatenate([certain, restriction.layout.pairs[kept]])
        if self.forbids_crossings and len(certain):
            possible = np.isfinite(length)
            if restriction is not None and problem.topology != "ring":
                possible &= restriction.link_mask(len(problem.nodes))[np.ix_(self.turbines, self.nodes)]
            links = np.flatnonzero(possible)
            for part in np.array_split(links, 1 + len(links) * len(certain) // 20_000_000):
                length.flat[part[problem.links.crossing(certain, self.pairs(part)).any(axis=0)]] = np.inf
        return length

    def _subtract_rest(self) -> None:
        """Take from the limits what the branches outside the restriction use, and add up their cost."""
        assert self._restriction is not None
        problem, layout, rest = self.problem, self._restriction.layout, np.flatnonzero(~self._active)
        n, successor = problem.turbine_count, layout.successor
        # A draft that is being repaired may be overloaded elsewhere.
        loads = np.minimum(loads_of(successor, problem.units), problem.capacity)
        lengths = problem.links.unrestricted_length[np.arange(n), successor]
        cables = choose_cables(problem, loads, lengths)
        if cables is None:
            cables = problem.cable_prices[:, loads].argmin(axis=0)
        self._usage_limits.subtract(
            cable for cable in cables[rest].tolist() if cable in problem.limited_cables
        )
        roots = rest[successor[rest] >= n]
        np.subtract.at(self.feeder_limits, successor[roots] - n, 1)
        np.subtract.at(self.load_limits, successor[roots] - n, loads[roots])
        self.total_feeder_limit -= len(roots)
        if problem.balanced:
            spread = int(problem.units.max())
            self._feeder_loads = (
                loads[roots].max() - spread,
                min(problem.capacity, loads[roots].min() + spread),
            )
        self.offset = float(lengths[rest] @ problem.cable_prices[cables[rest], loads[rest]])
        self.offset += problem.branch_price * (np.sum(loads[rest] == problem.units[rest]) - len(roots))
        for a, b in layout.ties:
            if not self._active[a]:
                self.offset += problem.links.unrestricted_length[a, b] * self.grades.price[0]

    def describe(self, columns: Ints) -> Columns:
        grade, link = np.divmod(columns, self.link_count)
        tail, head = np.divmod(link, self.node_count)
        load = self.grades.load[grade]
        return Columns(grade, tail, head, load, link + self.link_count * (load == 0))

    def pairs(self, arcs: Ints) -> Ints:
        """The ends of arcs, as (arcs, 2), in the problem's numbers."""
        return self.nodes[np.column_stack(np.divmod(arcs % self.link_count, self.node_count))]

    def edge_arcs(self, a: int, b: int) -> list[int]:
        """The arcs that join two nodes, either way round or as a tie."""
        low, high = min(a, b), max(a, b)
        arcs = [low * self.node_count + high]
        if high < self.turbine_count:
            arcs += [high * self.node_count + low, self.link_count + arcs[0]]
        return arcs

    def layout(self, columns: Ints) -> Layout:
        chosen, before = self.describe(columns), self._restriction.layout if self._restriction else None
        successor = before.successor.copy() if before else np.zeros(self.turbine_count, dtype=np.intp)
        pairs, is_tie = self.pairs(chosen.arc), chosen.load == 0
        successor[pairs[~is_tie, 0]] = pairs[~is_tie, 1]
        ties = [tie for tie in before.ties if not self._active[tie[0]]] if before else []
        return Layout(successor, (*ties, *((a, b) for a, b in pairs[is_tie].tolist())))

    def rows(self, members: Bools, **parts: Any) -> Rows:
        return set_rows(members, len(self.grades), **parts)

    def arc_rows(self, arcs: Sequence[Sequence[int] | Ints], **parts: Any) -> Rows:
        return self.rows(np.zeros((len(arcs), self.node_count), dtype=bool), arcs=arcs, **parts)

    def model_rows(self) -> Rows:
        """The rows that define the model. The first ones give each turbine one link out."""
        problem, n, load = self.problem, self.turbine_count, self.grades.load
        single = np.eye(self.node_count, dtype=bool)
        turbine, substation, farm = single[:n], single[n:], np.arange(self.node_count)[None] < n
        is_link, total = load > 0, int(self.units.sum())
        fewest = -(-total // self._feeder_loads[1]) if not self._active.all() else problem.fewest_feeders
        few_feeders, little_room = self.feeder_limits < n, self.load_limits < total
        blocks = [
            self.rows(turbine, leaving=is_link, lower=1, upper=1),
            self.rows(turbine, leaving=load, entering=-load, lower=self.units, upper=self.units),
            self.rows(farm, leaving=1, lower=fewest),
            self.rows(substation[few_feeders], entering=1, upper=self.feeder_limits[few_feeders]),
            self.rows(substation[little_room], entering=load, upper=self.load_limits[little_room]),
        ]
        if self.total_feeder_limit < min(n, self.feeder_limits.sum()):
            blocks.append(self.rows(farm, leaving=1, upper=self.total_feeder_limit))
        if problem.in_link_limit is not None:
            blocks.append(self.rows(turbine, entering=is_link, upper=problem.in_link_limit))
        if problem.topology == "ring":
            blocks.append(self.rows(turbine, leaving=~is_link, entering=1, lower=1, upper=1))
        for cable, limit in self._usage_limits.items():
            uses = is_link & (self.grades.cable == cable)
            blocks.append(self.rows(farm, leaving=uses, inside=uses, upper=limit))
        local = {node: k for k, node in enumerate(self.nodes.tolist())}
        required = [(local[a], local[b]) for a, b in problem.required_pairs if a in local and b in local]
        blocks.append(self.arc_rows([self.edge_arcs(a, b) for a, b in required], lower=1))
        if self._restriction and (changes := self._restriction.most_changes) is not None:
            heads = [local[node] for node in self._restriction.layout.successor[self.turbines].tolist()]
            blocks.append(self.arc_rows([np.arange(n) * self.node_count + heads], lower=n - changes))
        return Rows.join(blocks)

    def first_columns(self, neighbours: int = 4) -> Ints:
        """Every grade of each turbine's shortest links, and the heaviest grade of its shortest feeder."""
        n, possible = self.turbine_count, np.isfinite(self.costs)
        cheapest, turbines = self.costs.min(axis=0), np.arange(self.turbine_count)
        chosen = np.zeros(self.costs.shape, dtype=bool)
        chosen[:, turbines[:, None], np.argsort(cheapest, axis=1, kind="stable")[:, :neighbours]] = True
        nearest = n + cheapest[:, n:].argmin(axis=1)
        chosen[len(self.grades) - 1 - possible[::-1, turbines, nearest].argmax(axis=0), turbines, nearest] = (
            True
        )
        return np.flatnonzero(chosen & possible)
