"""The rows of a choice of turbines. A site is built if a link leaves it."""

import itertools
from collections.abc import Iterator

import numpy as np

from wfcr.core.geometry.segments import TOUCH, distance_to_segments
from wfcr.core.problem.linear import Auxiliary, Row, Term, between
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.problem.site_choice import SiteChoice
from wfcr.core.support.clock import check_time

_MOST_EAGER_GROUPS = 300
_NEAR_GROUPS = 10  # for each group; links to farther ones are rare


def built(site: int, weight: float = 1.0) -> Term:
    """The term that is 1 if a site is built."""
    return Term("link", site, weight=weight)


def count_rows(choice: SiteChoice) -> Iterator[Row]:
    """The limits on the count, and the variables that pay for the value forgone."""
    site_count = len(choice.values)
    every_link = [Term("link")]
    yield Row("turbine_count", (), every_link, choice.fewest, choice.most)
    if margin := choice.marginal_value:
        best_count = int(choice.is_preferred.sum())
        off_count = Auxiliary("count_difference", upper=site_count, price=abs(margin))
        auxiliaries = [(off_count, float(np.sign(margin)))]
        yield Row("best_count", (), every_link, best_count, best_count, auxiliaries)
    for site, regret in enumerate(choice.regrets.tolist()):
        differs = Auxiliary("site_difference", (site,), upper=1, price=regret)
        best = int(choice.is_preferred[site])
        yield Row("best_site", (site,), [built(site)], best, best, [(differs, 1 if best else -1)])
        if choice.is_needed[site]:
            yield Row("must_build", (site,), [built(site)], 1)


def spacing_rows(choice: SiteChoice) -> Iterator[Row]:
    """Of each group of near sites, one at most is built."""
    are_many = len(choice.near_groups) > _MOST_EAGER_GROUPS
    for pair, group in choice.near_groups.items():
        yield Row("spacing", pair, [built(site) for site in group], upper=1, lazy=are_many)


def clearance_rows(problem: Problem) -> Iterator[Row]:
    """A turbine's straight link, or its tie, passes near a site only if that is empty."""
    if problem.clearance <= TOUCH:
        return
    n = problem.turbine_count
    is_straight = problem.links.allowed & ~problem.links.goes_round
    for start in range(n):
        check_time()
        ends = np.flatnonzero(is_straight[start])
        apart = distance_to_segments(
            problem.nodes[start], problem.nodes[None, ends], problem.turbines[:, None]
        )
        passes = (apart < problem.clearance - TOUCH) & (np.arange(n)[:, None] != ends)
        passes[start] = False
        for site in np.flatnonzero(passes.any(axis=1)).tolist():
            heads = ends[passes[site]].tolist()
            terms = [Term("link", start, head) for head in heads]
            if problem.shape is Shape.RINGS:
                ties = [Term("tie", start, head) for head in heads if head < n]
                yield Row("tie_clearance", (start, site), [*ties, built(site)], upper=1, lazy=True)
            yield Row("link_clearance", (start, site), [*terms, built(site)], upper=1, lazy=True)


def rival_rows(choice: SiteChoice) -> Iterator[Row]:
    """One cable at most joins two groups of rivals, and only if a site of the second is built.

    An LP that builds half of each rival could otherwise lead one cable out of a group and back into it.
    A row's key holds the pairs that name its groups; a lone site stands twice.
    """
    groups = choice.near_groups
    if not groups:
        return
    lone_sites = sorted(set(range(len(choice.values))) - set(choice.near_pairs.ravel().tolist()))
    every_group = groups | {(site, site): (site,) for site in lone_sites}
    pairs = list(every_group)
    middles = choice.points[np.array(pairs)].mean(axis=1)
    for pair, middle in zip(pairs, middles, strict=True):
        check_time()
        group = every_group[pair]
        nearest_first = (pairs[place] for place in np.argsort(np.hypot(*(middles - middle).T), kind="stable"))
        apart = (other for other in nearest_first if set(group).isdisjoint(every_group[other]))
        for other in itertools.islice(apart, _NEAR_GROUPS):
            if len(group) + len(every_group[other]) > 2:
                links = [
                    term for ends in itertools.product(group, every_group[other]) for term in between(*ends)
                ]
                needed = [built(site, -1) for site in every_group[other]]
                yield Row("rivals", (*pair, *other), [*links, *needed], upper=0, lazy=True)
