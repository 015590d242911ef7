"""Where the substation should stand: laying candidates, comparing them, and refining the chosen one."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from wfcr.api import solve
from wfcr.core.geometry.outlines import polygon_of
from wfcr.core.geometry.segments import distances, spacing
from wfcr.core.judge.check import check
from wfcr.core.problem import validation
from wfcr.core.problem.cases import Case
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError, InputWarning, number, whole
from wfcr.core.support.tolerances import ROUNDING, TINY
from wfcr.result import Result
from wfcr.studies.questions.gradient import cost_gradient
from wfcr.studies.questions.study import Study
from wfcr.studies.questions.variations import picture_size_for, table_of_cases

_ROOM = 0.25  # of the turbines' spacing: what a substation keeps from them by default
_STEPS = 200
_GROWTH = 1.2  # of a step that has gained
_LEAST_STEP = 0.01  # metres
_FEWEST_SPOTS = 4000  # of the grid from which candidates are picked,
_SPOTS_A_CANDIDATE = 30  # if there are few of those
_CENTRING_ROUNDS = 30
_ANY_WIDTH = 1e-6  # metres, so that a hull has an area
_DEGREES_TO_SHORE = 10


def with_candidates(
    problem: Problem,
    count: int = 25,
    *,
    landing: Sequence[float] | None = None,
    export_price: float = 0.0,
    price: float = 0.0,
    clearance: float | None = None,
    max_substations: int | None = None,
) -> Problem:
    """The problem with candidates for its substations, spread over the site, in place of its own.

    They are named C1, C2 and so on. Each has the first substation's limits, and the nearest node's depth.

    Args:
        problem: The farm. Its border, or else the hull of its turbines, is the site.
        count: How many candidates.
        landing: Where the export cable comes ashore, in the problem's plane or as longitude and latitude.
        export_price: For a metre of export cable, which runs straight to the landing point.
        price: Of a substation itself.
        clearance: Metres from turbines and obstacles; by default a quarter of the turbines' spacing.
        max_substations: How many may be built; by default the problem's limit, or as many as it has.

    Examples:
        >>> import wfcr
        >>> farm = with_candidates(wfcr.instances.grid(3, 3), 4, landing=(0, -9000), export_price=50)
        >>> farm.substation_names, farm.max_substations
        (('C1', 'C2', 'C3', 'C4'), 1)
    """
    n = problem.turbine_count
    count = whole(count, "the number of candidates")
    validation.check_counts(n, count)
    if problem.link_lengths is not None or problem.constraints is not None:
        raise InputError("candidates can't be laid where link lengths or own constraints name the nodes")
    for start, end in problem.required_links:
        if end in problem.substation_names:
            raise InputError(
                f"the required link from {start} to {end} ends at a substation that candidates replace"
            )
    points = _spread(problem, count, _room(problem, clearance))
    prefix = "C"
    while any(f"{prefix}{place + 1}" in problem.turbine_names for place in range(count)):
        prefix += "C"
    prices = number(price, "a substation's price") + _export_costs(problem, points, landing, export_price)
    nearest = [*range(n), *distances(points, problem.nodes).argmin(axis=1)]
    return problem.replace(
        substations=points,
        substation_names=[f"{prefix}{place + 1}" for place in range(count)],
        substation_prices=prices.tolist(),
        max_substations=max_substations or problem.substation_limit,
        max_feeders=problem.max_feeders[0] if isinstance(problem.max_feeders, tuple) else problem.max_feeders,
        max_load=problem.max_load and problem.max_load[0],
        min_feeders=[problem.min_feeders[0]] * count
        if isinstance(problem.min_feeders, tuple)
        else problem.min_feeders,
        forbidden_links=[link for link in problem.forbidden_links if link[1] not in problem.substation_names],
        depths=problem.depths and [problem.depths[node] for node in nearest],
    )


def candidate_costs(problem: Problem, time_limit: float = 60) -> Study:
    """Solve the farm with each candidate as its only substation, at its price.

    ``study.table`` has each one's cost and bound, and ``result.plot(candidates=study)`` draws them.

    Args:
        problem: With candidates.
        time_limit: Seconds for all of them together. Short runs leave gaps, which the bounds show.
    """
    from wfcr.plotting.studies import plot_cases

    count = problem.substation_count
    results = []
    seconds = number(time_limit, "the time limit", positive=True) / count
    for candidate in range(count):
        prices = problem.substation_prices and [problem.substation_prices[candidate]]
        alone = Problem(**Case(problem, [candidate]).problem.arguments()).replace(substation_prices=prices)
        results.append(solve(alone, time_limit=seconds))
        if results[-1].interrupted:
            break
    names = [result.problem.substation_names[0] for result in results]
    table = table_of_cases({"substation": names}, results)
    return Study(table, results, plot_cases, results[-1].interrupted, picture_size_for(table))


def refine_substations(
    result: Result,
    *,
    landing: Sequence[float] | None = None,
    export_price: float = 0.0,
    clearance: float | None = None,
) -> Result:
    """Move the substations in use down the cost gradient, with the links kept, while the layout stays valid.

    The result has no bound: a proof covers the candidates only.

    Args:
        result: With a layout of straight links.
        landing: As in `with_candidates`. A substation's price changes with its distance from there.
        export_price: As in `with_candidates`.
        clearance: As in `with_candidates`.
    """
    if result.layout is None or result.layout.bends:
        raise InputError("only a result with a layout, and without bends, can be refined")
    whole_problem = result.problem
    n = result.problem.turbine_count
    if whole_problem.link_lengths is not None or whole_problem.constraints is not None:
        raise InputError("substations can't be moved where link lengths or own constraints name the nodes")
    case = Case(whole_problem, {int(node) - n for node in result.layout.pairs[:, 1] if node >= n})
    layout = case.lower(result.layout)
    room = _room(whole_problem, clearance)
    assert layout is not None
    prices = np.array(whole_problem.substation_prices or [0.0] * whole_problem.substation_count)[case.chosen]
    rest = prices - _export_costs(whole_problem, case.problem.substations, landing, export_price)

    def priced(points: Floats) -> Result | None:
        paid = np.maximum(rest + _export_costs(whole_problem, points, landing, export_price), 0)
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            problem = case.problem.replace(substations=points, substation_prices=paid.tolist())
        verdict = check(problem, layout)
        if verdict.faults:
            return None
        bill = {"cost": verdict.cost, "links": verdict.links, "cost_parts": verdict.cost_parts}
        return replace(result, problem=problem, layout=layout, **bill)  # type: ignore[arg-type]

    best = priced(case.problem.substations) or result
    step = spacing(whole_problem.nodes) / 2
    for _ in range(_STEPS):
        points = best.problem.substations
        slope = cost_gradient(best)[1]
        if landing is not None:
            away = points - _landing(whole_problem, landing)
            slope += export_price * away / np.maximum(np.hypot(*away.T), ROUNDING)[:, None]
        moved = points - step * slope / max(np.hypot(*slope.T).max(), TINY)
        trial = priced(moved) if _is_free(whole_problem, moved, room).all() else None
        if trial is not None and (trial.cost or 0) < (best.cost or 0):
            best = trial
            step = _GROWTH * step
        else:
            step /= 2
            if step < _LEAST_STEP:
                break
    saving = (result.cost or 0) - (best.cost or 0)
    message = (
        f"moving off the grid saves {saving:,.2f}; the bound {result.bound or 0:,.2f} covers the "
        "candidates only"
    )
    return replace(best, status="feasible", bound=None, trace=[], message=message)


def _room(problem: Problem, clearance: float | None) -> float:
    if clearance is not None:
        return number(clearance, "the candidates' clearance", positive=True)
    return max(
        problem.clearance, _ROOM * spacing(problem.turbines if problem.turbine_count > 1 else problem.nodes)
    )


def _is_free(problem: Problem, points: Floats, room: float) -> np.ndarray:
    spots = shapely.points(points)
    free = shapely.distance(shapely.multipoints(problem.turbines), spots) >= room
    for corners in problem.obstacles:
        free &= shapely.distance(polygon_of(corners), spots) >= room
    if problem.border is None:
        return free
    return free & shapely.contains(shapely.Polygon(problem.border), spots)


def _spread(problem: Problem, count: int, room: float) -> Floats:
    """The free points of a fine grid that lie nearest to the centres of equal shares of the site."""
    hull = shapely.multipoints(problem.turbines).convex_hull
    is_narrow = hull.area < hull.length * room
    site = hull.buffer((2 * room if is_narrow else 0) + _ANY_WIDTH)
    west, south, east, north = site.bounds
    step = math.sqrt(site.area / max(_FEWEST_SPOTS, _SPOTS_A_CANDIDATE * count))
    grid = np.stack(np.meshgrid(np.arange(west, east, step), np.arange(south, north, step)), -1).reshape(
        -1, 2
    )
    grid = grid[shapely.contains_xy(site, *grid.T)]
    grid = grid[_is_free(problem, grid, room)]
    if len(grid) < count:
        raise InputError(f"the site has no room for {count} candidates that keep {room:g} m from turbines")
    centres = grid[np.linspace(0, len(grid) - 1, 2 * count + 1).astype(int)[1::2]]
    for _ in range(_CENTRING_ROUNDS):
        owner = distances(grid, centres).argmin(axis=1)
        centres = np.array(
            [
                grid[owner == share].mean(axis=0) if share in owner else centres[share]
                for share in range(count)
            ]
        )
    chosen: list[int] = []
    for apart in distances(centres, grid):
        apart[chosen] = np.inf
        chosen.append(int(apart.argmin()))
    return grid[sorted(chosen)]


def _landing(problem: Problem, landing: Sequence[float]) -> Floats:
    point = validation.finite_points(landing, "the landing point")
    return problem.on_plane(point, within=_DEGREES_TO_SHORE)


def _export_costs(problem: Problem, points: Floats, landing: Sequence[float] | None, price: float) -> Floats:
    if (landing is None) == bool(number(price, "the export cable's price")):
        raise InputError("give the landing point and the export cable's price together")
    if landing is None:
        return np.zeros(len(points))
    return price * distances(points, _landing(problem, landing))[:, 0]
