"""The penalised cost of Cazzaro, Fischetti and Fischetti (2019), for many successor arrays at once."""

import math
from functools import cached_property

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Crossings
from wfcr.core.rules.rule import Rule
from wfcr.core.run.method import Method
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Bools, Floats, Ints

DISCONNECTION = 10  # times the penalty, as in the paper
_LARGEST_TABLE = 10_200  # links: those of 100 turbines, whose table of crossings takes 100 MB
HARD = 1e4  # typical links: no saving outweighs it
_FAR = 10  # times the farm's extent, is the length of a link without a way
_BEYOND = 100  # times the longest link
# The distinct links of a batch of layouts, for each turbine:
_WORTH_A_TABLE = 4  # from so many on, the table of all crossings pays
_TOO_UNLIKE = 12  # from so many on, the batch is halved

TREE_RULES = Rule.freedoms() | {Rule.MAX_IN_LINKS, Rule.RADIAL, Rule.BRANCH_PRICE, Rule.CROSSING_PRICE}
FEEDER_RULES = {Rule.BALANCED, Rule.MIN_FEEDERS, Rule.MIN_FEEDER_LOAD}
# What the searches of that paper share.
CAZZARO = {"penalty": 0, "begin_with": "spanning-sweep", "string_moves": False}


class PenalisedSearch(Method):
    """A search that may break rules on its way, at a price."""

    rules = TREE_RULES | FEEDER_RULES | {Rule.RING, Rule.USAGE_LIMITS, Rule.REQUIRED_LINKS}

    penalty: float = option(
        1.0,
        "first price of a violation, in typical links; it then adapts. 0: the paper's fixed, prohibitive one",
    )
    record_present: bool = option(False, "keep the present cost over time, in the statistics")


class MovingSearch(PenalisedSearch):
    """One that goes from layout to layout by single moves."""

    string_moves: bool = option(True, "strings get the moves of vehicle routing; else only those of one link")


class Costs:
    """A problem's tables in the form that the searches use. All arrays over nodes include substations.

    A violation is a unit of overload on a link or substation, a link too many into a node, a feeder too
    few, a forbidden link, a missing required link, a unit of a feeder's load outside its window, a heavy
    link too many for the cables in stock, or a crossing where crossings are forbidden.
    """

    def __init__(self, problem: Problem, will_bend: bool = False) -> None:
        self.problem = problem
        self.will_bend = will_bend
        n = problem.turbine_count
        node_count = len(problem.nodes)
        self.n = n
        self.node_count = node_count
        self.allowed = problem.links.allowed
        self.length = _finite_lengths(problem)
        self.beyond_any_link = _BEYOND * float(self.length.max())  # metres that put a link last
        self.units = np.concatenate([problem.units, np.zeros(node_count - n, dtype=np.intp)])
        # An overloaded link is priced as the largest cable. Twice the farm's load leaves room for deltas.
        loads = np.minimum(np.arange(2 * problem.total_load + 1), problem.capacity)
        self.price = _plentiful_prices(problem)[loads]
        sizes = np.unique([0, *problem.capacities[problem.capacities < problem.capacity]]) + 1
        stock = np.array([problem.packing.usable(load) for load in sizes])
        self.heavy_loads: Ints = sizes[stock < n]  # at most ``heavy_limits`` links may carry so much
        self.heavy_limits: Ints = stock[stock < n].astype(np.intp)
        self.required = np.zeros((node_count, node_count), dtype=bool)
        for a, b in problem.required_pairs:
            self.required[[a, b], [b, a]] = True
        self.required = self.required[:n]
        self.shared_edges: object = None  # the table of the searches on strings, once one is made
        self.load_limit = np.concatenate([np.full(n, problem.capacity), problem.load_limits])
        most_in = n if problem.in_link_limit is None else problem.in_link_limit
        self.degree_limit = np.concatenate([np.full(n, most_in), problem.feeder_limits])
        self.degree_floor: Ints = np.zeros(node_count, dtype=np.intp)
        if not problem.chooses_substations:
            self.degree_floor[n:] = problem.feeder_floors
        self.total_floor = problem.min_feeders if isinstance(problem.min_feeders, int) else 0
        self.has_window = problem.balanced or problem.least_feeder_load > 0
        self.branch_price = np.where(np.arange(node_count) < n, problem.branch_price, 0.0)
        self.counts_crossings = problem.crossings is not Crossings.FREE
        nearest = np.where(self.allowed, self.length, np.inf).min(axis=1, initial=self.length.max())
        self.typical_link = float(nearest.mean() * problem.prices[1:].mean()) or 1.0
        self.typical_length = self.typical_link / (float(problem.prices[1:].mean()) or 1.0)
        self.hard_penalty = HARD * max(self.typical_link, problem.branch_price, problem.crossing_price or 0)

    def of_routes(self, lengths: Floats, signed_loads: Ints) -> Floats:
        """As `RoutePrices.costs`, on the cables that are plentiful."""
        return self.problem.route_prices.costs(lengths, signed_loads, self.price)

    def crossing_price(self, penalty: float) -> float:
        """What a search pays for a crossing; the penalty where they are forbidden."""
        if self.problem.crossings is Crossings.FORBIDDEN:
            return penalty
        return self.problem.crossing_price or 0.0

    def first_penalty(self, options: PenalisedSearch) -> float:
        """The price of a violation at the start of a search."""
        return options.penalty * self.typical_link or self.hard_penalty

    def feeder_window(self, feeders: int) -> tuple[int, int]:
        """The loads that a feeder may carry: if they must be balanced, those that suit so many feeders."""
        problem = self.problem
        spread = int(self.units.max())
        if not problem.balanced:
            return problem.least_feeder_load, problem.capacity
        feeders = max(feeders, problem.fewest_feeders, problem.total_feeder_floor)
        mean = problem.total_load / min(feeders, problem.total_feeder_limit)
        least = min(math.floor(mean - (spread - 1) / 2), problem.capacity - spread)
        if problem.least_feeder_load:
            least = max(least, problem.least_feeder_load)
        return least, min(least + spread, problem.capacity)

    def neighbours(self, count: int) -> Ints:
        """For each turbine its nearest other turbines, and last its nearest substation."""
        links = self.problem.links
        return np.column_stack([links.nearest(count), self.n + links.length[:, self.n :].argmin(axis=1)])

    def evaluate(self, successors: Ints, window: tuple[int, int] | None = None) -> tuple[Floats, Floats]:
        """The cost and the violations of each row of ``successors``, from scratch."""
        problem = self.problem
        n = self.n
        count = len(successors)
        turbines = np.arange(n)
        loads, stranded = self._loads(successors)
        offset = np.arange(count)[:, None] * self.node_count
        degree = np.bincount((successors + offset).ravel(), minlength=loads.size).reshape(count, -1)
        link_loads = loads[:, :n]
        feeders = degree[:, n:].sum(axis=1)
        cost = (self.length[turbines, successors] * self.price[link_loads]).sum(axis=1)
        cost += np.maximum(degree - 1, 0) @ self.branch_price
        violations = np.maximum(loads - self.load_limit, 0).sum(axis=1)
        violations += np.maximum(degree - self.degree_limit, 0).sum(axis=1)
        violations += (~self.allowed[turbines, successors]).sum(axis=1)
        violations += len(problem.required_links) - self.required[turbines, successors].sum(axis=1)
        violations += DISCONNECTION * stranded
        for least, limit in zip(self.heavy_loads, self.heavy_limits, strict=True):
            violations += np.maximum((link_loads >= least).sum(axis=1) - limit, 0)
        if problem.min_feeders:
            violations += np.maximum(self.degree_floor - degree, 0).sum(axis=1)
            violations += np.maximum(self.total_floor - feeders, 0)
        if self.has_window:
            windows = np.array([window or self.feeder_window(number) for number in feeders.tolist()])
            misfits = misfit(link_loads, windows[:, :1], windows[:, 1:])
            violations += misfits.sum(axis=1, where=successors >= n)
        if problem.total_feeder_limit < problem.feeder_limits.sum():
            violations += np.maximum(feeders - problem.total_feeder_limit, 0)
        if problem.crossings is Crossings.FORBIDDEN:
            violations += self._crossings(successors)
        elif problem.crossings is Crossings.PRICED:
            cost += self.crossing_price(0) * self._crossings(successors)
        return cost, violations.astype(float)

    def _loads(self, successors: Ints) -> tuple[Ints, Ints]:
        """Each node's load, as (layouts, nodes); and in each layout the turbines that reach no substation."""
        n = self.n
        count = len(successors)
        offset = np.arange(count)[:, None] * self.node_count
        onward = (np.column_stack([successors, np.full((count, self.node_count - n), -1)]) + offset).ravel()
        loads = np.zeros(count * self.node_count)
        reached = (np.arange(n) + offset).ravel()
        carried = np.tile(self.problem.units, count)
        for _ in range(n + 1):
            loads += np.bincount(reached, carried, len(loads))
            goes_on = reached % self.node_count < n
            reached = onward[reached[goes_on]]
            carried = carried[goes_on]
            if not len(reached):
                break
        whole_loads = np.minimum(loads, self.problem.total_load).astype(np.intp).reshape(count, -1)
        return whole_loads, np.bincount(reached // self.node_count, minlength=count)

    def _crossings(self, successors: Ints) -> Ints:
        links, link_of = np.unique(np.arange(self.n) * self.node_count + successors, return_inverse=True)
        link_of = link_of.reshape(successors.shape)
        if len(links) > _WORTH_A_TABLE * self.n and self.length.size <= _LARGEST_TABLE:
            layout_links = links[link_of]
            first, second = np.triu_indices(self.n, 1)
            places = layout_links[:, first] * self.length.size + layout_links[:, second]
            return self._crossing_table.take(places).sum(axis=1)
        if len(links) > _TOO_UNLIKE * self.n and len(successors) > 1:
            return np.concatenate([self._crossings(half) for half in np.array_split(successors, 2)])
        pairs = np.column_stack(np.divmod(links, self.node_count))
        used = np.zeros((len(successors), len(links)), dtype=np.float32)
        np.put_along_axis(used, link_of, 1, axis=1)
        crossed = used @ self.problem.cautious_links.crossing(pairs, pairs)
        return (crossed * used).sum(axis=1).astype(np.intp) // 2

    @cached_property
    def _crossing_table(self) -> Bools:
        """Of every link against every other."""
        every = np.argwhere(np.ones(self.length.shape, dtype=bool))
        is_link = every[:, 0] != every[:, 1]
        table = np.zeros((len(every),) * 2, dtype=bool)
        table[np.ix_(is_link, is_link)] = self.problem.cautious_links.crossing(every[is_link], every[is_link])
        return table


def _finite_lengths(problem: Problem) -> Floats:
    """Of every link, allowed or not, with its fixed cost as metres. Near enough; the check is exact."""
    length = problem.links.unrestricted_length
    if problem.links.fixed is not None and problem.prices[1:].any():
        length = length + problem.links.fixed / problem.prices[1:].mean()
    far = max(_FAR * np.ptp(problem.nodes), length.max(where=np.isfinite(length), initial=0))
    return np.where(np.isfinite(length), length, far)


def misfit(loads: Ints, least: Ints | int, most: Ints | int) -> Ints:
    """By how much each load lies outside its limits."""
    return np.maximum(least - loads, 0) + np.maximum(loads - most, 0)


def _plentiful_prices(problem: Problem) -> Floats:
    """Each load on a cable without a usage limit, if one carries it.

    The check then spends the scarce ones.
    """
    unlimited = np.delete(problem.cable_prices, list(problem.limited_cables), axis=0)
    plentiful = unlimited.min(axis=0, initial=np.inf)
    return np.where(np.isfinite(plentiful), plentiful, problem.prices)
