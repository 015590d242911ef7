"""The load-indexed model of a problem, or of the part of it that a restriction leaves free."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from wfcr.core.judge.cable_choice import choose_cables
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout, link_loads
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.route_prices import rings_of
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.rules.grades import grade_costs, grades_of
from wfcr.core.run.restriction import Restriction
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.solvers.branch_cut.model.money import Money
from wfcr.solvers.branch_cut.model.nowhere import LinksWithNowhere, blind_to_nowhere
from wfcr.solvers.branch_cut.model.ring_costs import RingCosts
from wfcr.solvers.branch_cut.model.rows import Columns, Family, Rows, set_rows
from wfcr.solvers.branch_cut.model.stated_rows import Auxiliaries, StatedRows, stated_rows

TYPICAL_COST = 100.0  # of a link in the LP, so that the solver's tolerances mean the same on any farm
_VIOLATION = 5e-7
_MOST_COLUMNS = 32_000_000
_SUPPOSED_CEILING = 1000  # times the dearest links


class Detour(NamedTuple):
    """Where cables may bend: the least that a metre of detour costs, and the most that a crossing does."""

    per_metre: float
    most: float


def can_hold(problem: Problem) -> bool:
    """Whether the table of all columns fits in a few GB."""
    return len(grades_of(problem)) * problem.links.length.size <= _MOST_COLUMNS


class Network:
    """A column is a flat index into ``costs``, which is (grades, turbines, nodes).

    Turbines and nodes are numbered locally; ``nodes`` gives their numbers in the problem. A layout
    costs what ``money`` makes of its columns and its ``auxiliaries``, which count from their lower bounds.
    With optional turbines the last node is ``nowhere``; ``links`` and ``points`` are the problem's, with it.
    Where links pay for crossing, the sides from ``first_payer`` on are what each link, then each tie, pays.
    """

    def __init__(
        self,
        problem: Problem,
        restriction: Restriction | None = None,
        detour: Detour | None = None,
        true_prices: bool = False,
    ) -> None:
        """With ``true_prices``, as a certificate needs, no price is scaled down for the LP's sake."""
        self._true_prices = true_prices
        self.problem = problem
        self._restriction = restriction
        self.detour = detour
        self.charges_crossings = problem.crossings is Crossings.PRICED or detour is not None
        everyone = np.ones(problem.turbine_count, dtype=bool)
        self._active = restriction.free if restriction and restriction.isolated else everyone
        self.turbines = np.flatnonzero(self._active)
        self.nodes = np.concatenate([self.turbines, np.arange(problem.turbine_count, len(problem.nodes))])
        self.turbine_count, self.node_count = n, node_count = len(self.turbines), len(self.nodes)
        self.link_count = n * node_count
        self.substations = slice(n, node_count)
        self.nowhere: int | None = None
        self.links = problem.links
        self.points = problem.nodes
        self.units = problem.units[self.turbines]
        self.grades = grades_of(problem)
        self.forbids_crossings = problem.crossings is Crossings.FORBIDDEN
        self.most_feeders = problem.total_feeder_limit
        self._feeder_loads = (1, problem.capacity)
        stated = stated_rows(problem)
        offset = 0.0
        if not self._active.all():
            stated, offset = self._without_rest(stated)

        sure_load = problem.least_load - int(problem.units[~self._active].sum())
        least = max(self._feeder_loads[0], sure_load - (self.most_feeders - 1) * self._feeder_loads[1])
        lengths = self._lengths()
        costs = grade_costs(problem, self.grades, self.turbines, lengths, least)
        costs[self.grades.load > self._feeder_loads[1]] = np.inf
        if restriction is not None:  # a restriction says nothing of ties
            mask = restriction.link_mask(len(problem.nodes))[np.ix_(self.turbines, self.nodes)]
            costs[(self.grades.load > 0)[:, None, None] & ~mask] = np.inf
        if problem.crossings is Crossings.PRICED and not self._active.all():
            offset += self._charge_crossings_of_rest(costs)
        if problem.constraints is not None:
            stated.costs.charge(-np.ones(1), self.grades.load, costs)
            stated = stated.fix_columns(costs, self.grades.load)
        is_whole = (
            not self.charges_crossings
            and not problem.sizes_rings
            and all(np.array_equal(plane, plane.round()) for plane in costs)
        )
        self.costs_are_integral = (
            is_whole and not stated.auxiliaries.price.any() and (offset + stated.fixed_cost) % 1 == 0
        )
        cheapest = np.abs(costs.min(axis=(0, 2)))
        usable = cheapest[np.isfinite(cheapest) & (cheapest > 0)]
        scale = float(usable.mean()) / TYPICAL_COST if len(usable) else 1.0
        costs /= scale
        if problem.chooses_turbines:
            costs = self._add_nowhere(costs)
            lengths = np.pad(lengths, ((0, 0), (0, 1)))
            stated = replace(stated, rows=blind_to_nowhere(stated.rows, n))
        self.costs: Floats = costs
        dearest = np.array([np.max(plane, axis=1, initial=0, where=np.isfinite(plane)) for plane in costs])
        links_ceiling = float(dearest.max(axis=0).sum() + dearest[self.grades.load == 0].sum()) * 1.01 + 1
        self.ring_costs: RingCosts | None = None
        if (designs := problem.route_prices.designs) is not None:
            self.ring_costs = RingCosts(designs, self.grades, lengths / scale)
            longest = lengths.max(axis=1, initial=0, where=np.isfinite(lengths))
            links_ceiling += 2 * self.ring_costs.most_price * float(longest.sum()) / scale
        self.first_payer = len(stated.auxiliaries)
        if self.charges_crossings:
            stated = replace(stated, auxiliaries=stated.auxiliaries.joined(self._payers(scale)))
        self._set_rules(stated, Money(offset, scale), links_ceiling)

    def _add_nowhere(self, costs: Floats) -> Floats:
        """Number the node, and return the costs with its columns: one for each turbine's own load."""
        self.nowhere = self.node_count
        self.nodes = np.append(self.nodes, len(self.points))
        self.node_count += 1
        self.link_count += self.turbine_count
        self.links = LinksWithNowhere(self.links)
        self.points = np.vstack([self.points, self.points[-1]])
        may_be_empty = np.ones(self.turbine_count, dtype=bool)
        if (restriction := self._restriction) is not None:
            may_be_empty = (restriction.free | ~restriction.layout.is_built)[self.turbines]
        costs = np.pad(costs, ((0, 0), (0, 0), (0, 1)), constant_values=np.inf)
        grades = np.searchsorted(self.grades.load, self.units[may_be_empty])
        costs[grades, np.flatnonzero(may_be_empty), self.nowhere] = 0
        return costs

    @property
    def most_routes(self) -> int:
        """The most feeders and empty sites together."""
        choice = self.problem.site_choice
        empty_sites = 0 if choice is None else self.problem.turbine_count - choice.fewest
        return min(self.turbine_count, self.most_feeders + empty_sites)

    def _payers(self, scale: float) -> Auxiliaries:
        """They count crossings, at half the price each; or they hold the cost of detours, in LP units."""
        count = self.turbine_count * (1 + (self.grades.tie_count > 0))
        most = float(count)
        price = (self.problem.crossing_price or 0) / 2
        if self.detour is not None:
            most = 3 * np.ptp(self.problem.nodes, axis=0).sum() * self.detour.per_metre / scale
            price = scale
        each = np.ones(count)
        return Auxiliaries(0 * each, most * each, each * (self.detour is None) > 0, price * each, each < 0)

    def _charge_crossings_of_rest(self, costs: Floats) -> float:
        """Add to each column its crossings with the subtrees outside. Return what theirs among them cost."""
        links = self.problem.links
        price = self.problem.crossing_price or 0
        rest = self.links_outside
        arcs = np.flatnonzero(np.isfinite(costs).any(axis=0))
        costs.reshape(len(costs), -1)[:, arcs] += price * links.crossing(rest, self.pairs(arcs)).sum(axis=0)
        return price * float(links.crossing(rest, rest).sum()) / 2

    def _set_rules(self, stated: StatedRows, money: Money, links_ceiling: float) -> None:
        auxiliaries = stated.auxiliaries
        rows = stated.rows
        origin = np.where(np.isfinite(auxiliaries.lower), auxiliaries.lower, 0)
        price = auxiliaries.price / money.scale
        self.money = replace(
            money, offset=money.offset + stated.fixed_cost + float(auxiliaries.price @ origin)
        )
        paid = np.unique(price[price != 0])
        is_counted = self.problem.constraints is None and self.detour is None and not self._true_prices
        is_counted &= not self.problem.chooses_turbines
        if len(paid) == 1 and paid[0] > 2 * links_ceiling and is_counted:
            self.money = replace(self.money, dearest=links_ceiling, true_price=float(paid[0]))
            price = np.minimum(price, 2 * links_ceiling)
        self.auxiliaries = replace(
            auxiliaries, lower=auxiliaries.lower - origin, upper=auxiliaries.upper - origin, price=price
        )
        # No layout costs as much as the ceiling. With a price on an unbounded variable, we can only
        # suppose so.
        self.ceiling = links_ceiling - 1.01 * float(self.auxiliaries.least(-price).sum())
        own_share = -1.01 * float(self.auxiliaries.least(-price)[: self.first_payer].sum())
        self.ceiling_is_sure = (
            links_ceiling + own_share < _SUPPOSED_CEILING * links_ceiling or self.problem.constraints is None
        )
        self.ceiling = self.ceiling if self.ceiling_is_sure else _SUPPOSED_CEILING * links_ceiling
        # Upper bounds are rows, so that the LP's artificial column can stand in for them as well.
        bounded = np.flatnonzero(np.isfinite(self.auxiliaries.upper))
        bounds = self.auxiliary_rows(bounded, upper=self.auxiliaries.upper[bounded])
        may_run_away = self.problem.constraints is not None
        rows = Rows.join([rows.less(rows.auxiliary_activity(origin)), bounds])
        lazy = np.append(stated.lazy, np.full(len(bounds), not may_run_away))
        self._rule_rows = rows.select(~lazy)
        self.lazy_rows = rows.select(lazy)

    def _lengths(self) -> Floats:
        """The links' lengths, without those between rival sites, and those that cross a certain one."""
        problem = self.problem
        restriction = self._restriction
        length = problem.links.length[np.ix_(self.turbines, self.nodes)]
        if problem.site_choice is not None:
            are_rivals = np.zeros((len(problem.nodes),) * 2, dtype=bool)
            are_rivals[tuple(problem.site_choice.near_pairs.T)] = True
            length[(are_rivals | are_rivals.T)[np.ix_(self.turbines, self.nodes)]] = np.inf
        certain = np.array(problem.required_pairs, dtype=np.intp).reshape(-1, 2)
        if restriction is not None:
            kept = ~restriction.free[restriction.layout.pairs[:, 0]]
            kept[restriction.layout.is_built.sum() :] &= restriction.isolated
            certain = np.concatenate([certain, restriction.layout.pairs[kept]])
        if self.forbids_crossings and len(certain):
            possible = np.isfinite(length)
            if restriction is not None and problem.shape is not Shape.RINGS:
                possible &= restriction.link_mask(len(problem.nodes))[np.ix_(self.turbines, self.nodes)]
            links = np.flatnonzero(possible)
            for part in np.array_split(links, 1 + len(links) * len(certain) // 20_000_000):
                length.flat[part[problem.links.crossing(certain, self.pairs(part)).any(axis=0)]] = np.inf
        return length

    def _without_rest(self, stated: StatedRows) -> tuple[StatedRows, float]:
        """The rules, less what the subtrees outside the restriction use; and the cost of their links."""
        assert self._restriction is not None
        problem = self.problem
        layout = self._restriction.layout
        n = self.problem.turbine_count
        # A draft that is being repaired may be overloaded elsewhere.
        loads = np.minimum(link_loads(layout, problem.units), problem.capacity)
        tails, heads = layout.pairs.T
        lengths = problem.links.unrestricted_length[tails, heads]
        cables = choose_cables(problem, loads, lengths)
        if problem.constraints is not None and (links := check(problem, layout).links):
            names = [cable.name for cable in problem.cables]
            cables = np.array([names.index(link.cable) for link in links])
        if cables is None:
            cables = problem.cable_prices[:, loads].argmin(axis=0)
        rest = ~self._active[tails]
        surcharge = _surcharge_of_rings(problem, layout, loads, lengths, rest)
        loads, tails, heads, lengths, cables = (
            per_link[rest] for per_link in (loads, tails, heads, lengths, cables)
        )
        self.most_feeders -= int((heads >= n).sum())
        if problem.balanced and (heads >= n).any():
            spread = int(problem.units.max())
            fed = loads[heads >= n]
            self._feeder_loads = int(fed.max()) - spread, min(problem.capacity, int(fed.min()) + spread)
        tails, heads = np.where((loads == 0) & (heads < tails), (heads, tails), (tails, heads))
        arcs = (tails + n * (loads == 0)) * len(problem.nodes) + heads
        columns = Columns(self.grades.nearest(loads, cables), tails, heads, loads, arcs)
        fixed = 0.0 if problem.links.fixed is None else problem.links.fixed[tails, heads].sum()
        return stated.within(self.nodes, n, columns), float(
            lengths @ problem.cable_prices[cables, loads] + fixed + surcharge
        )

    @property
    def is_whole_farm(self) -> bool:
        return self._restriction is None

    @property
    def links_outside(self) -> Ints:
        """The links and ties of the subtrees that a restriction leaves out, as (links, 2)."""
        if self._restriction is None:
            return np.zeros((0, 2), dtype=np.intp)
        pairs = self._restriction.layout.pairs
        return pairs[~self._active[pairs[:, 0]]]

    def describe(self, columns: Ints) -> Columns:
        """The grade, ends, load and arc of each column."""
        grade, link = np.divmod(columns, self.link_count)
        tail, head = np.divmod(link, self.node_count)
        load = self.grades.load[grade]
        return Columns(grade, tail, head, load, link + self.link_count * (load == 0))

    def pairs(self, arcs: Ints) -> Ints:
        """The ends of arcs, as (arcs, 2), in the problem's numbers."""
        return self.nodes[np.column_stack(np.divmod(arcs % self.link_count, self.node_count))]

    def edge_arcs(self, a: int, b: int) -> list[int]:
        """The arcs that join two nodes, either way round or as a tie."""
        low = min(a, b)
        high = max(a, b)
        arcs = [low * self.node_count + high]
        if high < self.turbine_count:
            arcs += [high * self.node_count + low, self.link_count + arcs[0]]
        return arcs

    def layout(self, columns: Ints) -> Layout:
        """The layout of an integral solution's columns, in the problem's numbers."""
        chosen = self.describe(columns)
        before = self._restriction.layout if self._restriction else None
        successor = before.successor.copy() if before else np.zeros(self.turbine_count, dtype=np.intp)
        pairs = self.pairs(chosen.arc)
        is_tie = chosen.load == 0
        successor[pairs[~is_tie, 0]] = pairs[~is_tie, 1]
        successor[successor == len(self.problem.nodes)] = Layout.UNBUILT
        ties = [tie for tie in before.ties if not self._active[tie[0]]] if before else []
        return Layout(successor, (*ties, *((a, b) for a, b in pairs[is_tie].tolist())))

    def surcharges(self, routes: Ints) -> Floats:
        """What each route costs beyond its columns."""
        return np.zeros(len(routes)) if self.ring_costs is None else self.ring_costs.of_routes(routes)

    def cost_of(self, columns: Ints) -> float:
        """Of a whole layout's columns, without the auxiliary variables."""
        cost = float(self.costs.take(columns).sum())
        if self.ring_costs is None:
            return cost
        links = self.describe(columns)
        order = np.lexsort((links.tail, links.load == 0))
        pairs = np.column_stack([links.tail, links.head])[order]
        layout = Layout(
            pairs[: self.turbine_count, 1], tuple(map(tuple, pairs[self.turbine_count :].tolist()))
        )
        rings = [columns[order][places] for places, _ in rings_of(layout, links.load[order])]
        return cost + sum(float(self.surcharges(ring[None])[0]) for ring in rings)

    def rows(self, members: Bools, **parts: Any) -> Rows:
        """A row for each set of nodes; ``parts`` are as for `set_rows`."""
        return set_rows(members, len(self.grades), **parts)

    def arc_rows(self, arcs: Sequence[Sequence[int] | Ints], **parts: Any) -> Rows:
        """A row for each list of arcs."""
        return self.rows(np.zeros((len(arcs), self.node_count), dtype=bool), arcs=arcs, **parts)

    def auxiliary_rows(self, variables: Ints, **limits: Any) -> Rows:
        """A row on each of these auxiliary variables alone."""
        rows = self.rows(
            np.zeros((len(variables), self.node_count), dtype=bool), family=Family.AUXILIARY_BOUND, **limits
        )
        return rows.with_auxiliaries(np.arange(len(variables)), variables, 1.0)

    def violated_rules(self, support: Columns, values: Floats, auxiliary_values: Floats) -> Rows | None:
        """The lazy rows that a solution breaks, if any."""
        if not len(rows := self.lazy_rows):
            return None
        activity = rows.matrix(support) @ values + rows.auxiliary_activity(auxiliary_values)
        violated = (activity < rows.lower - _VIOLATION) | (activity > rows.upper + _VIOLATION)
        return rows.select(violated) if violated.any() else None

    def model_rows(self, by_counting: bool = False) -> Rows:
        """The rows that define the model. The first give each turbine one link out, the next its balance."""
        problem = self.problem
        n = self.turbine_count
        load = self.grades.load
        turbine = np.eye(n, self.node_count, dtype=bool)
        farm = np.arange(self.node_count)[None] < n
        total = int(self.units.sum())
        heaviest = problem.capacity if problem.chooses_turbines else self._feeder_loads[1]
        counted = -(-total // max(1, heaviest))
        is_part = not self._active.all() or problem.chooses_turbines
        fewest = counted if by_counting or is_part else problem.fewest_feeders
        if problem.shape is Shape.RINGS and not problem.chooses_turbines:
            fewest += fewest % 2
        blocks = [
            self.rows(turbine, leaving=load > 0, lower=1, upper=1, family=Family.ONE_LINK),
            self.rows(
                turbine,
                leaving=load,
                entering=-load,
                lower=self.units,
                upper=self.units,
                family=Family.POWER_BALANCE,
            ),
            self.rows(farm, leaving=1, lower=fewest, family=Family.FEWEST_FEEDERS),
            self._rule_rows,
        ]
        if self._restriction and (changes := self._restriction.most_changes) is not None:
            heads = np.searchsorted(self.nodes[:-1], self._restriction.layout.successor[self.turbines])
            blocks.append(self.arc_rows([np.arange(n) * self.node_count + heads], lower=n - changes))
        return Rows.join(blocks)

    def first_columns(self, neighbours: int) -> Ints:
        """Every grade of each turbine's shortest links, and the heaviest grade of its shortest feeder."""
        n = self.turbine_count
        possible = np.isfinite(self.costs)
        cheapest = self.costs.min(axis=0)
        turbines = np.arange(self.turbine_count)
        chosen = np.zeros(self.costs.shape, dtype=bool)
        chosen[:, turbines[:, None], np.argsort(cheapest, axis=1, kind="stable")[:, :neighbours]] = True
        nearest = n + cheapest[:, self.substations].argmin(axis=1)
        chosen[len(self.grades) - 1 - possible[::-1, turbines, nearest].argmax(axis=0), turbines, nearest] = (
            True
        )
        return np.flatnonzero(chosen & possible)


def _surcharge_of_rings(
    problem: Problem, layout: Layout, loads: Ints, lengths: Floats, among: Bools
) -> float:
    """What the rings ``among`` a layout's links cost beyond their cheapest cables."""
    surcharge = 0.0
    if problem.sizes_rings:
        for places, signed_loads in rings_of(layout, loads):
            if among[places[0]]:
                cost = problem.route_prices.costs(lengths[None, places], signed_loads[None, None])[0, 0]
                surcharge += cost - lengths[places] @ problem.prices[loads[places]]
    return surcharge
