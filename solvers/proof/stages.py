"""The stages of a problem: a case for each choice of substations and cable types, and two views of bends.

An LP that may take a little of every candidate is weak. With the choice made it is strong, and with the cuts
and the cutoff of a good case, most others fall after a few rounds.

No bent cable is cheaper than its link's least way, so the problem with free crossings bounds one with bends.
Every layout without bends is also one with them, so that problem is searched too, for its layouts alone.
"""

import itertools
import math
from collections.abc import Sequence

from wfcr.core.problem.free_crossings import without_crossing_rules
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import permits
from wfcr.core.rules.rule import Inference
from wfcr.core.run.stage import Choice, Stage

_MOST_CASES = 400


def stages_of(problem: Problem, by_cases: bool) -> list[Stage]:
    """The stages that a proof searches. With ``by_cases``, each choice of candidates is one."""
    cases = choices_of(problem) if by_cases else None
    choices: Sequence[Choice | None] = cases or [None]
    if not problem.bends:
        return [Stage(problem, choice) for choice in choices]
    views = (without_crossing_rules(problem), True), (problem.replace(bends=False), False)
    return [Stage(view, choice, bounding, problem) for view, bounding in views for choice in choices]


def choices_of(problem: Problem) -> list[Choice] | None:
    """None if they are too many, or if a case can't state all the rules."""
    cable_prices = [cable.fixed_price for cable in problem.cables]
    # A case pays for each of its substations, and gives each its fewest feeders.
    has_floors = problem.chooses_substations and problem.feeder_floors.any()
    fewer_substations_may_pay = bool(problem.substation_prices or has_floors)
    station_sizes = _sizes(problem.substation_limit, fewer_substations_may_pay)
    cable_sizes = _sizes(problem.cable_type_limit, any(cable_prices))
    total = sum(math.comb(problem.substation_count, size) for size in station_sizes)
    total *= sum(math.comb(len(problem.cables), size) for size in cable_sizes)
    shares_feeders = isinstance(problem.max_feeders, str) and problem.substation_limit > 1
    if not 1 < total <= _MOST_CASES or not permits(problem, Inference.CASES):
        return None
    if problem.fully_rated and problem.chooses_cables:  # the largest cable of all sets a string's size
        return None
    if shares_feeders and (problem.max_load or problem.chooses_cables):
        return None
    if problem.losses and not all(cable.resistance or cable.insulation_loss for cable in problem.cables):
        return None
    needed = {b - problem.turbine_count for _, b in problem.required_pairs if b >= problem.turbine_count}
    stations = [
        chosen for chosen in _subsets(problem.substation_count, station_sizes) if needed <= set(chosen)
    ]
    return list(itertools.product(stations, _subsets(len(problem.cables), cable_sizes)))


def _sizes(limit: int, fewer_may_pay: bool) -> range:
    return range(1 if fewer_may_pay else limit, limit + 1)


def _subsets(count: int, sizes: range) -> list[tuple[int, ...]]:
    return [chosen for size in sizes for chosen in itertools.combinations(range(count), size)]
