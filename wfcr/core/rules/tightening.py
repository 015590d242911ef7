"""A user's constraints restated as built-in rules where they are such, for the cuts and the searches."""

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.problem.stored_rows import implied_rules


def tightened(problem: Problem) -> Problem:
    """A problem with the same layouts at the same costs."""
    if problem.constraints is None:
        return problem
    n = problem.turbine_count
    changes = dict[str, object]()
    most_in, closed, required = implied_rules(problem.constraints, n)
    may_go_round = problem.bends or len(problem.steiner_points) > 0
    reached = np.flatnonzero(problem.links.allowed[:, :n].any(axis=0) | may_go_round).tolist()
    limit = max((most_in.get(turbine, n) for turbine in reached), default=n)
    if limit < (n if problem.in_link_limit is None else problem.in_link_limit):
        changes["max_in_links"] = limit
    feeders = [
        min(most_in.get(n + substation, n), limit)
        for substation, limit in enumerate(problem.feeder_limits.tolist())
    ]
    are_tighter = min(feeders) > 0 and feeders != problem.feeder_limits.tolist()
    if are_tighter and not isinstance(problem.max_feeders, str):
        changes["max_feeders"] = feeders
    shut = set(closed)
    forbidden = {
        (a, b) for a, b in shut if b >= n or (a < b and (b, a) in shut and problem.shape is not Shape.RINGS)
    }
    forbidden |= set(problem.forbidden_pairs)
    needed = {(a, b) for a, b in required if a < n} | set(problem.required_pairs)
    if forbidden.isdisjoint(needed):
        for name, links in (("forbidden_links", forbidden), ("required_links", needed)):
            if len(links) > len(getattr(problem, name)):
                changes[name] = [(problem.names[a], problem.names[b]) for a, b in sorted(links)]
    tighter = problem.replace(**changes) if changes else problem
    # A stricter rule can raise the number that `min` stands for.
    return tighter if tighter.total_feeder_limit <= problem.total_feeder_limit else problem
