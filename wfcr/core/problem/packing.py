"""The least number of feeders that the loads and limits allow, wherever the turbines stand."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import lru_cache

from wfcr.core.support.clock import OutOfTime, check_time, seconds_left
from wfcr.core.support.errors import InputError

_LONGEST_SEARCH = 60.0  # seconds


@dataclass(frozen=True)
class Packing:
    """All that decides the number. ``cables`` holds (capacity, usage limit, whether a tie may take it)."""

    units: tuple[int, ...]
    cables: tuple[tuple[int, float, bool], ...]
    load_limits: tuple[int, ...]
    in_link_limit: int | None
    rings: bool
    balanced: bool

    @property
    def capacity(self) -> int:
        return max((size for size, limit, _ in self.cables if limit), default=0)

    def usable(self, load: int) -> float:
        """How many links can carry this load or more."""
        return sum(limit for size, limit, _ in self.cables if size >= load)


def counting_bound(loads: Packing) -> int:
    """No layout has fewer feeders. For equal turbines without further limits, some layout has no more."""
    capacity, count = max(1, loads.capacity), len(loads.units)
    by_count = math.ceil(count / max(1, capacity // min(loads.units)))
    fewest = max(by_count, math.ceil(sum(loads.units) / capacity))
    return fewest + fewest % 2 if loads.rings else fewest


@lru_cache(maxsize=64)
def least_feeders(loads: Packing) -> int | None:
    """None if no number of feeders will do."""
    plain = (
        len(set(loads.units)) == 1
        and loads.usable(loads.capacity) == math.inf
        and max(loads.load_limits) >= sum(loads.units)
        and loads.in_link_limit != 0
    )
    if plain or loads.capacity < max(loads.units):
        return counting_bound(loads)
    try:
        return _solve(loads)
    except OutOfTime:
        check_time()
        raise InputError(
            "the least number of feeders is too hard to find for these loads; give the limit as a number"
        ) from None


def _solve(loads: Packing) -> int | None:
    """Count the links of each load. A turbine gathers links one by one, and sends their sum and its power.

    Loads only grow along a link, so any counts that balance can be put together as a forest.
    """
    from wfcr.core.support.highs import SmallMilp

    program, capacity, stock = SmallMilp(), loads.capacity, Counter(loads.units)
    reachable = 1  # bit q is set if some turbines add up to q
    for units in loads.units:
        reachable = (reachable | reachable << units) & ((2 << capacity) - 1)
    sizes = [load for load in range(1, capacity + 1) if reachable >> load & 1]
    # A string packs as well as any tree; forks only help to spare the large cables.
    forks = loads.usable(capacity) < math.inf
    most_in = min(capacity if forks else 1, capacity if loads.in_link_limit is None else loads.in_link_limit)
    counts_in_links = 1 < most_in < capacity

    links: dict[int, list[tuple[int, float]]] = defaultdict(list)  # made less used, by load
    gathered: dict[tuple[int, int], list[tuple[int, float]]] = defaultdict(list)  # by sum and in-links
    made: dict[int, list[int]] = defaultdict(list)
    turbines: dict[int, list[int]] = defaultdict(list)
    states = [(0, 0)]
    for total, count in states:
        check_time()
        for power in (power for power in stock if total + power in sizes):
            sends = program.variable()
            gathered[total, count].append((sends, -1))
            links[total + power].append((sends, 1))
            made[total + power].append(sends)
            turbines[power].append(sends)
        for load in sizes if count < most_in else ():
            if total + load + min(stock) <= capacity:
                after = total + load, count + 1 if counts_in_links else 1
                if after not in gathered:
                    states.append(after)
                takes = program.variable()
                gathered[total, count].append((takes, -1))
                gathered[after].append((takes, 1))
                links[load].append((takes, -1))

    feeders = {(load, k): program.variable(cost=1) for load in sizes for k in range(len(loads.load_limits))}
    for (load, _), feeder in feeders.items():
        links[load].append((feeder, -1))
    for terms in (*links.values(), *(gathered[state] for state in states[1:])):
        program.row(terms, 0, 0)
    for power, number in stock.items():
        program.row(((sends, 1) for sends in turbines[power]), number, number)
    for k, limit in enumerate(loads.load_limits):
        program.row(((feeders[load, k], load) for load in sizes), upper=limit)
    program.row(((feeder, 1) for feeder in feeders.values()), lower=counting_bound(loads))

    ties = [program.variable(upper=limit if for_ties else 0) for _, limit, for_ties in loads.cables]
    pairs = [(tie, -2.0) for tie in ties] + [(feeder, 1.0) for feeder in feeders.values() if loads.rings]
    program.row(pairs, 0, 0)
    for least in sizes:
        heavy = [(sends, 1) for load in sizes if load >= least for sends in made[load]]
        taken = [(tie, 1) for tie, (size, _, _) in zip(ties, loads.cables, strict=True) if size >= least]
        if loads.usable(least) < math.inf:
            program.row(heavy + taken, upper=loads.usable(least))
    if loads.balanced:
        lightest = {load: program.variable(upper=1) for load in sizes}
        program.row(((chosen, 1) for chosen in lightest.values()), 1, 1)
        for (load, _), feeder in feeders.items():
            fitting = [chosen for least, chosen in lightest.items() if 0 <= load - least <= max(stock)]
            program.row([(feeder, 1), *((chosen, -len(loads.units)) for chosen in fitting)], upper=0)

    values = program.solve(min(seconds_left(), _LONGEST_SEARCH))
    return None if values is None else int(values[list(feeders.values())].sum())
