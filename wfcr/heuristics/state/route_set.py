"""Strings or rings with their prices and faults, and the moves that lead on from them.

Every search on strings and rings walks over these: annealing of routes, and the papers' local searches.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.support.arrays import Floats, Ints
from wfcr.core.support.tolerances import ROUNDING
from wfcr.heuristics.state.route_tables import PricedRoutes, RouteTables
from wfcr.heuristics.state.route_trials import Outcome, Penalties, Trials


class Moves(NamedTuple):
    """Trials of ruin and recreate: their new routes, those routes' prices, and the rise of each trial."""

    outcome: Outcome
    priced: PricedRoutes
    rise: Floats


@dataclass(frozen=True)
class RouteSet:
    """Routes, as rows in the numbers of their ``tables``.

    Attributes:
        crossed: How often each edge of the table is crossed.
        cost: With the price of the crossings that are allowed.
        faults: Forbidden crossings and links, missing required links, and rings of one turbine.
        overload: Of cables and of shared limits, in mean turbines.
    """

    tables: RouteTables
    routes: Ints
    priced: PricedRoutes
    crossed: np.ndarray
    crossings: float
    cost: float
    faults: float
    overload: float

    @classmethod
    def of(cls, tables: RouteTables, routes: Ints, priced: PricedRoutes | None = None) -> "RouteSet":
        """Count the crossings of some routes, and price them unless that is done."""
        priced = priced or tables.price(routes)
        edges = tables.edges_of(routes).ravel()
        crossed = tables.crosses.take(edges, axis=0).sum(axis=0, dtype=tables.crosses.dtype) + tables.outside
        crossings = float(crossed.take(edges).sum() + tables.outside.take(edges).sum()) / 2
        cost = float(priced.cost.sum()) + tables.crossing_price * crossings
        faults = float(priced.faults.sum()) + tables.required_faults
        if tables.forbids_crossings:
            faults += crossings
        overload = float(priced.overload.sum() + tables.excess(priced.usage.sum(axis=0)))
        return cls(tables, routes, priced, crossed, crossings, cost, faults, overload)

    @property
    def violations(self) -> float:
        return self.faults + self.overload

    def layout(self) -> Layout:
        """The whole farm's."""
        return self.tables.layout_of(self.routes, self.priced.tie)

    def penalised(self, penalties: Penalties) -> float:
        """The cost, with the price of the violations."""
        return self.cost + penalties.fault * self.faults + penalties.overload * self.overload

    def troubled(self) -> Ints:
        """The turbines that have a part in a violation; some more than once."""
        tables = self.tables
        pairs = tables.pairs(self.routes)
        is_broken = (tables.faults[pairs] > 0) | (self.priced.overload > 0)[:, None]
        if tables.forbids_crossings:
            is_broken |= self.crossed[tables.edge[pairs]] > 0
        ends = np.append(self.routes[:, :-1][is_broken], self.routes[:, 1:][is_broken])
        return ends[ends < tables.n]

    def turned(self, random: np.random.Generator) -> "RouteSet":
        """The same, with some rings read the other way. So an exchange of tails can join any two ends."""
        if not self.tables.is_ring:
            return self
        size = (self.routes < self.tables.n).sum(axis=1)
        is_turned = random.random(len(self.routes)) < 0.5
        places = np.maximum(size[:, None] + 1 - np.arange(self.routes.shape[1]), 0)
        backwards = np.take_along_axis(self.routes, places, axis=1)
        tie = np.where(is_turned, size - self.priced.tie, self.priced.tie)
        routes = np.where(is_turned[:, None], backwards, self.routes)
        return replace(self, routes=routes, priced=self.priced._replace(tie=tie))

    def moves(self, centres: Ints, removals: int, penalties: Penalties, random: np.random.Generator) -> Moves:
        """One trial round each of the centres, which takes out so many turbines and puts them back."""
        tables = self.tables
        count = len(centres)
        outcome = Trials(tables, self.routes, self.crossed, count, random).run(centres, removals, penalties)
        new = tables.price(outcome.routes)
        old = self.priced.select(outcome.row)
        rises = new.cost - old.cost + penalties.fault * (new.faults - old.faults)
        rises += penalties.overload * (new.overload - old.overload)
        more_crossings = outcome.crossings - self.crossings
        rise = np.bincount(outcome.trial, rises, count) + penalties.crossing * more_crossings
        if new.usage.size:
            present = self.priced.usage.sum(axis=0)
            usage = np.tile(present, (count, 1))
            np.add.at(usage, outcome.trial, new.usage - old.usage)
            rise += penalties.overload * (tables.excess(usage) - tables.excess(present))
        return Moves(outcome, new, rise)

    def real_rise(self, moves: Moves) -> Floats:
        """Infinite for the trials that change nothing."""
        return np.where(np.abs(moves.rise) > ROUNDING * self.tables.costs.typical_link, moves.rise, np.inf)

    def after(self, moves: Moves, trial: int) -> "RouteSet":
        """With the routes of one trial."""
        changes = slice(*np.searchsorted(moves.outcome.trial, [trial, trial + 1]))
        rows = moves.outcome.row[changes]
        routes = self.routes.copy()
        routes[rows] = moves.outcome.routes[changes]
        priced = PricedRoutes._make(part.copy() for part in self.priced)
        for part, new_part in zip(priced, moves.priced, strict=True):
            part[rows] = new_part[changes]
        return RouteSet.of(self.tables, routes, priced)

    def walk(self, moves: Moves, allowed_rise: Floats, penalties: Penalties) -> list["RouteSet"]:
        """The states on the way: each allowed trial is taken whose routes no better one has changed."""
        allowed = np.flatnonzero(self.real_rise(moves) < allowed_rise)
        best_first = allowed[np.argsort(moves.rise[allowed], kind="stable")]
        starts = np.searchsorted(moves.outcome.trial, np.arange(len(moves.rise) + 1)).tolist()
        every_row = moves.outcome.row.tolist()
        changed: set[int] = set()
        passed = [self]
        for trial in best_first.tolist():
            rows = every_row[starts[trial] : starts[trial + 1]]
            if not changed.isdisjoint(rows):
                continue
            state = passed[-1].after(moves, trial)
            # Its edges may cross those of an earlier trial.
            if state.penalised(penalties) - passed[-1].penalised(penalties) < allowed_rise[trial]:
                changed.update(rows)
                passed.append(state)
        return passed[1:]
