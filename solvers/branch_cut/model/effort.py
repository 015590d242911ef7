"""Work: a repeatable estimate of the seconds that a step takes, so that runs don't depend on the clock.

The constants are rough fits to profiles of the testbed on one core of an AMD EPYC. Only their ratios
matter: they share the work between the search and the primal heuristics.
"""

_CALL = 1e-4  # one trip through numpy or HiGHS, whatever its size
_COEFFICIENT = 1.5e-8  # computing one and handing it to HiGHS
_PRICED_COLUMN = 2e-8
_PRICED_COLUMN_AND_ROW = 3e-11
_MOST_PRICED_ROWS = 500  # further rows have zero duals
_PIVOT = 1e-5
_PIVOT_AND_NONZERO = 2e-9
_SETUP_PIVOTS = 50  # factorising costs as much as these
_SEPARATION = 2e-3
_SET_STEP = 6e-7
_SET_STEP_AND_TURBINE = 1e-9
_SUPPORT_COLUMN = 2e-6
_SMALL_LP = 3e-4
_MOVE = 1e-4  # pricing all moves of a local search
_MOVE_AND_PAIR = 2.5e-8
_ROUTING_STEP = 4e-4  # one step of PyVRP
_BENT_LINK = 5e-4
_POOLED_BRANCH = 6e-6
_PIVOT_AND_BRANCH = 3e-8
_COVER_NODE = 2e-5
_TABLE_ENTRY = 4e-9
_ENUMERATED_COLUMN = 4e-9
_ENUMERATION_STEP = 2e-7
_SHARE_OF_A_FURTHER_TABLE = 0.6  # most designs of a ring have few loads, and give no routes
NETWORK = 2e-3  # building a sub-problem
LEAST_WORK = 1e-6  # so that a turn counts as one
_MOMENT = 0.3  # seconds
_FEWEST_PIVOTS = 300  # in one
_CALLS_TO_SEPARATE = 5
_CALLS_TO_PRICE_ROUTES = 20


def of_adding(coefficients: int) -> float:
    """Adding rows or columns to an LP."""
    return _CALL + _COEFFICIENT * coefficients


def of_pricing(columns: int, rows: int) -> float:
    """Pricing columns against the duals of some rows."""
    return 3 * _CALL + columns * (_PRICED_COLUMN + _PRICED_COLUMN_AND_ROW * min(rows, _MOST_PRICED_ROWS))


def of_simplex(pivots: int, nonzeros: int) -> float:
    """One solve of an LP."""
    return 2 * _CALL + (pivots + _SETUP_PIVOTS) * (_PIVOT + _PIVOT_AND_NONZERO * nonzeros)


def pivots_in_a_moment(nonzeros: int) -> int:
    """The pivots that take a moment, after which the clock is read again."""
    return max(_FEWEST_PIVOTS, int(_MOMENT / (_PIVOT + _PIVOT_AND_NONZERO * nonzeros)))


def of_growing_sets(steps: int, turbines: int) -> float:
    """Growing sets for capacity cuts."""
    return _SEPARATION + steps * (_SET_STEP + _SET_STEP_AND_TURBINE * turbines)


def of_separating(support: int) -> float:
    """For a family that looks at each column of the support a few times."""
    return _CALLS_TO_SEPARATE * _CALL + _SUPPORT_COLUMN * support


def of_small_lps(count: int) -> float:
    """Solving small LPs for the coefficients of cuts."""
    return _SMALL_LP * count


def of_moves(count: float, turbines: int) -> float:
    """Moves of a local search on trees."""
    return count * (_MOVE + _MOVE_AND_PAIR * turbines**2)


def of_routing(steps: int) -> float:
    """Steps of PyVRP."""
    return _ROUTING_STEP * steps


def of_bending(turbines: int) -> float:
    """Bending one layout's crossings away."""
    return _BENT_LINK * turbines


def of_partitioning(branches: int, pivots: int, nodes: int) -> float:
    """One search of the pool of branches."""
    return branches * (_POOLED_BRANCH + _PIVOT_AND_BRANCH * pivots) + _COVER_NODE * nodes


def of_route_pricing(entries: int, tables: int = 1) -> float:
    """Filling the tables of one pass of route pricing."""
    return _CALLS_TO_PRICE_ROUTES * _CALL + _TABLE_ENTRY * entries * max(
        1, _SHARE_OF_A_FURTHER_TABLE * tables
    )


def of_pricing_enumerated(columns: int, passes: int = 1) -> float:
    """Pricing a list of routes."""
    return _CALL + _ENUMERATED_COLUMN * columns * passes


def of_enumerating(steps: int) -> float:
    """Enumerating routes."""
    return 100 * _CALL + _ENUMERATION_STEP * steps
