"""The least number of feeders that the loads and limits allow, wherever the turbines stand."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from wfcr.core.support.clock import OutOfTime, check_time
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


def possible_loads(units: Iterable[int], capacity: int) -> set[int]:
    """What some of the turbines add up to, from 0 to the capacity."""
    sums = 1  # bit q is set if some add up to q
    for power in units:
        sums = (sums | sums << power) & ((2 << capacity) - 1)
    return {load for load in range(capacity + 1) if sums >> load & 1}


def counting_bound(loads: Packing) -> int:
    """No layout has fewer feeders. For equal turbines without further limits, some layout has no more."""
    capacity = max(1, loads.capacity)
    count = len(loads.units)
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
    from wfcr.core.support.highs import minimum_of, small_milp

    program = small_milp()
    total_of = program.qsum
    capacity = loads.capacity
    stock = Counter(loads.units)
    sizes = sorted(possible_loads(loads.units, capacity) - {0})
    # A string packs as well as any tree; forks only help to spare the large cables.
    forks = loads.usable(capacity) < math.inf
    most_in = min(capacity if forks else 1, capacity if loads.in_link_limit is None else loads.in_link_limit)
    counts_in_links = 1 < most_in < capacity

    sent = defaultdict(list)  # links, by load
    taken = defaultdict(list)
    senders = defaultdict(list)  # turbines, by power
    reaching = defaultdict(list)  # turbines, by the state of what they have gathered and from how many links
    leaving = defaultdict(list)
    states = [(0, 0)]
    for gathered, in_links in states:
        check_time()
        for power in stock:
            if gathered + power in sizes:
                sends = program.addIntegral()
                leaving[gathered, in_links].append(sends)
                sent[gathered + power].append(sends)
                senders[power].append(sends)
        for load in sizes:
            if in_links < most_in and gathered + load + min(stock) <= capacity:
                after = gathered + load, in_links + 1 if counts_in_links else 1
                if after not in reaching:
                    states.append(after)
                takes = program.addIntegral()
                leaving[gathered, in_links].append(takes)
                reaching[after].append(takes)
                taken[load].append(takes)

    substations = range(len(loads.load_limits))
    feeders = {(load, substation): program.addIntegral(obj=1) for load in sizes for substation in substations}
    for (load, _), feeder in feeders.items():
        taken[load].append(feeder)
    for load in sizes:
        program.addConstr(total_of(sent[load]) == total_of(taken[load]))
    for state in states[1:]:
        program.addConstr(total_of(reaching[state]) == total_of(leaving[state]))
    for power, count in stock.items():
        program.addConstr(total_of(senders[power]) == count)
    for substation, limit in enumerate(loads.load_limits):
        program.addConstr(total_of(load * feeders[load, substation] for load in sizes) <= limit)
    feeder_count = total_of(feeders.values())
    program.addConstr(feeder_count >= counting_bound(loads))

    ties = [
        program.addIntegral(ub=limit if may_tie and loads.rings else 0) for _, limit, may_tie in loads.cables
    ]
    if loads.rings:
        program.addConstr(feeder_count == 2 * total_of(ties))
    for least in sizes:
        if loads.usable(least) < math.inf:
            heavy_links = [sends for load in sizes if load >= least for sends in sent[load]]
            heavy_ties = [tie for tie, (size, _, _) in zip(ties, loads.cables, strict=True) if size >= least]
            program.addConstr(total_of(heavy_links + heavy_ties) <= loads.usable(least))
    if loads.balanced:
        is_lightest = {load: program.addBinary() for load in sizes}
        program.addConstr(total_of(is_lightest.values()) == 1)
        for (load, _), feeder in feeders.items():
            fitting = [is_lightest[least] for least in sizes if 0 <= load - least <= max(stock)]
            program.addConstr(feeder <= len(loads.units) * total_of(fitting))

    values = minimum_of(program, _LONGEST_SEARCH)
    if values is None:
        return None
    return int(sum(values[feeder.index] for feeder in feeders.values()))
