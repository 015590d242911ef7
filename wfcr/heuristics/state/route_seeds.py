"""Where a trial of ruin and recreate works: round one turbine, and in the routes that could share its load.

Those are its neighbours' routes, and the routes of far turbines whose long links pass it on their way home.
"""

from typing import NamedTuple

import numpy as np

from wfcr.core.support.arrays import Ints, take_least
from wfcr.heuristics.state.route_tables import RouteTables

MOST_SEEDS = 3
_REACH = 10  # the neighbours from which a trial draws its further seeds
_PASSING = 3  # links that count as passing a turbine,
_LONG_LINKS_A_FEEDER = 2  # and those to choose from
_ON_A_PASSING_LINK = 0.45  # of the trials have their second seed there,
_AT_ITS_TAIL = 0.3  # and of those so many at its tail
_ON_THE_WAY_HOME = 0.1  # of the trials


class PassingLinks(NamedTuple):
    """The long links of other routes that each turbine could join most cheaply, as (turbines, links)."""

    row: Ints
    place: Ints  # of the link's tail in that row


def passing_links(tables: RouteTables, routes: Ints) -> PassingLinks:
    """For each turbine, the link of the routes that it is cheapest to join."""
    n = tables.n
    size = tables.void + 1
    span = tables.length.take(tables.pairs(routes)).ravel()
    feeder_count = len(routes) * tables.feeders_a_route
    longest = np.argsort(-span, kind="stable")[: _LONG_LINKS_A_FEEDER * feeder_count]
    row, place = np.divmod(longest, routes.shape[1] - 1)
    ends = np.stack([routes[row, place], routes[row, place + 1]])
    is_barred = (tables.faults.reshape(size, size)[ends] > 0).any(axis=0)
    detour = tables.length.reshape(size, size)[ends].sum(axis=0) - span[longest, None]
    detour[is_barred] = np.inf
    detour[np.arange(len(row))[:, None], routes[row]] = np.inf
    best = take_least(detour[:, :n].T.copy(), _PASSING)
    last_place = (routes < n).sum(axis=1)
    return PassingLinks(row[best], np.minimum(place, last_place[row])[best])


def draw_seeds(
    tables: RouteTables, routes: Ints, passing: PassingLinks, centres: Ints, random: np.random.Generator
) -> Ints:
    """Turbines, as (trials, seeds). A trial that exchanges tails links its first seed to its second."""
    count = len(centres)
    homeward = tables.edges.homeward
    around = np.column_stack([centres, tables.edges.nearest[centres, :_REACH]])
    drawn = random.integers(around.shape[1], size=(count, MOST_SEEDS))
    seeds: Ints = np.take_along_axis(around, drawn, axis=1)
    seeds[:, 0] = centres
    kind = random.random(count)

    link = random.integers(passing.row.shape[1], size=count)
    is_at_head = random.random(count) > _AT_ITS_TAIL
    place = np.maximum(passing.place[centres, link] + np.where(is_at_head, 1, 0), 1)
    end = routes[passing.row[centres, link], place]
    np.putmask(seeds[:, 1], (kind < _ON_A_PASSING_LINK) & (end < tables.n), end)

    trials = np.flatnonzero(kind > 1 - _ON_THE_WAY_HOME)
    seeds[trials, 0] = homeward[centres[trials], random.integers(homeward.shape[1], size=len(trials))]
    seeds[trials, 1] = centres[trials]
    return seeds
