"""The load-indexed model of a problem, or of the part of it that a restriction leaves free."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, Unpack

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.route_prices import rings_of
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.rules.grades import grade_costs, grades_of
from wfcr.core.run.restriction import Restriction
from wfcr.core.support.arrays import Bools, Floats, Ints, divided_up
from wfcr.solvers.branch_cut.model.money import Money
from wfcr.solvers.branch_cut.model.nowhere import LinksWithNowhere, blind_to_nowhere
from wfcr.solvers.branch_cut.model.outside import outside_of
from wfcr.solvers.branch_cut.model.ring_costs import RingCosts
from wfcr.solvers.branch_cut.model.rows import Columns, Family, RowParts, Rows, set_rows
from wfcr.solvers.branch_cut.model.stated_rows import Auxiliaries, StatedRows, stated_rows

TYPICAL_COST = 100.0  # of a link in the LP, so that the solver's tolerances mean the same on any farm
_VIOLATION = 5e-7
_MOST_COLUMNS = 32_000_000
_SUPPOSED_CEILING = 1000  # times the dearest links
_MARGIN = 1.01  # by which the ceiling passes the dearest layout
_MOST_PAIRS = 20_000_000  # of links that are tested for crossing at once
_LONGEST_DETOUR = 3  # times the farm's width and height


class Detour(NamedTuple):
    """Where cables may bend: the least that a metre of detour costs, and the most that a crossing does."""

    per_metre: float
    most: float


def can_hold(problem: Problem) -> bool:
    """Whether the table of all columns fits in a few GB."""
    return len(grades_of(problem)) * problem.links.length.size <= _MOST_COLUMNS


class Network:
    """The columns and rules of a search. A column is a flat index into ``costs``: (grades, turbines, nodes).

    Turbines and nodes are numbered locally; ``nodes`` gives their numbers in the problem. A layout
    costs what ``money`` makes of its columns and its ``auxiliaries``, which count from their lower bounds.
    With optional turbines the last node is ``nowhere``; ``links`` and ``points`` are the problem's, with it.
    Where links pay for crossing, the auxiliaries from ``first_payer`` on are what each link, then tie, pays.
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
        self.turbine_count = len(self.turbines)
        self.node_count = len(self.nodes)
        self.link_count = self.turbine_count * self.node_count
        self.substations = slice(self.turbine_count, self.node_count)
        self.nowhere: int | None = None
        self.links = problem.links
        self.points = problem.nodes
        self.units = problem.units[self.turbines]
        self.grades = grades_of(problem)
        self.forbids_crossings = problem.crossings is Crossings.FORBIDDEN
        self.most_feeders = problem.total_feeder_limit
        self._lightest_feeder = 1
        self._heaviest_feeder = problem.capacity

        stated = stated_rows(problem)
        offset = 0.0
        if not self._active.all():
            stated, offset = self._without_rest(stated)
        lengths = self._lengths()
        costs = self._column_costs(lengths)
        if problem.crossings is Crossings.PRICED and not self._active.all():
            offset += self._charge_crossings_of_rest(costs)
        if problem.constraints is not None:
            stated.costs.charge(-np.ones(1), self.grades.load, costs)
            stated = stated.fix_columns(costs, self.grades.load)
        self.costs_are_integral = self._are_whole(costs, stated, offset)

        scale = _scale_of(costs)
        costs /= scale
        if problem.chooses_turbines:
            costs = self._add_nowhere(costs)
            lengths = np.pad(lengths, ((0, 0), (0, 1)))
            stated = replace(stated, rows=blind_to_nowhere(stated.rows, self.turbine_count))
        self.costs: Floats = costs
        designs = problem.route_prices.designs
        self.ring_costs = None if designs is None else RingCosts(designs, self.grades, lengths / scale)
        self.first_payer = len(stated.auxiliaries)
        if self.charges_crossings:
            stated = replace(stated, auxiliaries=stated.auxiliaries.joined(self._payers(scale)))
        self._set_rules(stated, Money(offset, scale), self._links_ceiling(lengths, scale))

    def _column_costs(self, lengths: Floats) -> Floats:
        """In money; infinite for a column that no layout can use."""
        problem = self.problem
        sure_load = problem.least_load - int(problem.units[~self._active].sum())
        left_by_the_others = sure_load - (self.most_feeders - 1) * self._heaviest_feeder
        lightest_feeder = max(self._lightest_feeder, left_by_the_others)
        costs = grade_costs(problem, self.grades, self.turbines, lengths, lightest_feeder)
        costs[self.grades.load > self._heaviest_feeder] = np.inf
        if self._restriction is not None:  # a restriction says nothing of ties
            may_link = self._restriction.link_mask(len(problem.nodes))[np.ix_(self.turbines, self.nodes)]
            costs[(self.grades.load > 0)[:, None, None] & ~may_link] = np.inf
        return costs

    def _are_whole(self, costs: Floats, stated: StatedRows, offset: float) -> bool:
        if self.charges_crossings or self.problem.sizes_rings or stated.auxiliaries.price.any():
            return False
        is_offset_whole = (offset + stated.fixed_cost) % 1 == 0
        return is_offset_whole and all(np.array_equal(plane, plane.round()) for plane in costs)

    def _links_ceiling(self, lengths: Floats, scale: float) -> float:
        """More than the links and ties of any layout cost."""
        dearest = np.array([plane.max(axis=1, initial=0, where=np.isfinite(plane)) for plane in self.costs])
        ceiling = float(dearest.max(axis=0).sum() + dearest[self.grades.load == 0].sum()) * _MARGIN + 1
        if self.ring_costs is not None:
            longest = lengths.max(axis=1, initial=0, where=np.isfinite(lengths))
            ceiling += 2 * self.ring_costs.most_price * float(longest.sum()) / scale
        return ceiling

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
        count = 2 * self.turbine_count if self.grades.tie_count else self.turbine_count
        most = float(count)
        price = (self.problem.crossing_price or 0) / 2
        if self.detour is not None:
            extent = np.ptp(self.problem.nodes, axis=0).sum()
            most = _LONGEST_DETOUR * extent * self.detour.per_metre / scale
            price = scale
        return Auxiliaries(
            lower=np.zeros(count),
            upper=np.full(count, most),
            is_integer=np.full(count, self.detour is None),
            price=np.full(count, price),
            decides=np.zeros(count, dtype=bool),
        )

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
        self._set_ceiling(links_ceiling)
        # Upper bounds are rows, so that the LP's artificial column can stand in for them as well.
        bounded = np.flatnonzero(np.isfinite(self.auxiliaries.upper))
        bounds = self.auxiliary_rows(bounded, upper=self.auxiliaries.upper[bounded])
        may_run_away = self.problem.constraints is not None
        rows = Rows.join([rows.less(rows.auxiliary_activity(origin)), bounds])
        lazy = np.append(stated.lazy, np.full(len(bounds), not may_run_away))
        self._rule_rows = rows.select(~lazy)
        self.lazy_rows = rows.select(lazy)

    def _set_ceiling(self, links_ceiling: float) -> None:
        """No layout costs as much. With a price on an unbounded variable, we can only suppose so."""
        most_paid = -self.auxiliaries.least(-self.auxiliaries.price)
        for_rules = _MARGIN * float(most_paid[: self.first_payer].sum())
        supposed = _SUPPOSED_CEILING * links_ceiling
        self.ceiling_is_sure = self.problem.constraints is None or links_ceiling + for_rules < supposed
        self.ceiling = links_ceiling + _MARGIN * float(most_paid.sum()) if self.ceiling_is_sure else supposed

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
            for block in np.array_split(links, 1 + len(links) * len(certain) // _MOST_PAIRS):
                is_crossed = problem.links.crossing(certain, self.pairs(block)).any(axis=0)
                length.flat[block[is_crossed]] = np.inf
        return length

    def _without_rest(self, stated: StatedRows) -> tuple[StatedRows, float]:
        """The rules, less what the subtrees outside the restriction use; and the cost of their links."""
        assert self._restriction is not None
        problem = self.problem
        outside = outside_of(problem, self._restriction.layout, self._active)
        self.most_feeders -= len(outside.feeder_loads)
        if problem.balanced and len(outside.feeder_loads):
            spread = int(problem.units.max())
            self._lightest_feeder = int(outside.feeder_loads.max()) - spread
            self._heaviest_feeder = min(problem.capacity, int(outside.feeder_loads.min()) + spread)
        return stated.within(self.nodes, problem.turbine_count, outside.columns), outside.cost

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

    def unfixed_arcs(self, unfixed: Bools) -> Bools:
        """By arc, flat: whether it has a column that is not fixed to 0."""
        is_tie = self.grades.load == 0
        return np.concatenate([unfixed[~is_tie].any(axis=0), unfixed[is_tie].any(axis=0)]).ravel()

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
        if self.ring_costs is None:
            return np.zeros(len(routes))
        return self.ring_costs.of_routes(routes)

    def cost_of(self, columns: Ints) -> float:
        """Of a whole layout's columns, without the auxiliary variables."""
        cost = float(self.costs.take(columns).sum())
        if self.ring_costs is None:
            return cost
        links = self.describe(columns)
        order = np.lexsort((links.tail, links.load == 0))
        pairs = np.column_stack([links.tail, links.head])[order]
        ties = tuple((a, b) for a, b in pairs[self.turbine_count :].tolist())
        layout = Layout(pairs[: self.turbine_count, 1], ties)
        rings = [columns[order][places] for places, _ in rings_of(layout, links.load[order])]
        return cost + sum(float(self.surcharges(ring[None])[0]) for ring in rings)

    def rows(self, members: Bools, **parts: Unpack[RowParts]) -> Rows:
        """A row for each set of nodes; ``parts`` are as for `set_rows`."""
        return set_rows(members, len(self.grades), **parts)

    def arc_rows(
        self,
        arcs: Sequence[Sequence[int] | Ints],
        arc_weights: ArrayLike | None = None,
        lower: ArrayLike = -np.inf,
        upper: ArrayLike = np.inf,
        family: int = Family.UNKNOWN,
    ) -> Rows:
        """A row for each list of arcs."""
        no_sets = np.zeros((len(arcs), self.node_count), dtype=bool)
        return self.rows(no_sets, arcs=arcs, arc_weights=arc_weights, lower=lower, upper=upper, family=family)

    def auxiliary_rows(self, variables: Ints, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf) -> Rows:
        """A row on each of these auxiliary variables alone."""
        no_sets = np.zeros((len(variables), self.node_count), dtype=bool)
        rows = self.rows(no_sets, lower=lower, upper=upper, family=Family.AUXILIARY_BOUND)
        return rows.with_auxiliaries(np.arange(len(variables)), variables, 1.0)

    def violated_rules(self, support: Columns, values: Floats, auxiliary_values: Floats) -> Rows | None:
        """The lazy rows that a solution breaks, if any."""
        rows = self.lazy_rows
        if not len(rows):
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
        heaviest = problem.capacity if problem.chooses_turbines else self._heaviest_feeder
        counted = divided_up(total, max(1, heaviest))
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


def _scale_of(costs: Floats) -> float:
    """The money in one unit of the LP."""
    cheapest = np.abs(costs.min(axis=(0, 2)))
    usable = cheapest[np.isfinite(cheapest) & (cheapest > 0)]
    return float(usable.mean()) / TYPICAL_COST if len(usable) else 1.0
