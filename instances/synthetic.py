"""Seeded synthetic farms. None of them is a published instance."""

import math
from functools import partial

import numpy as np

from wfcr.core.electrical.cables import Cable
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.validation import check_counts
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError, number, one_of, whole

PLACES = ("top", "left", "centre")
# Cazzaro, Fischetti and Fischetti (2019), table 2: the turbines on each cable, by the turbines' MW.
CAZZARO_CAPACITIES = {7.0: (6, 8, 14), 8.0: (5, 7, 12), 8.4: (5, 7, 11)}
CAZZARO_PRICES = (430, 480, 610)
# Nedlin (2017), tables 6.1 and A.1.
NEDLIN_SIZES = ((22, 1), (57, 1), (22, 2), (27, 2), (148, 8), (125, 9), (287, 11), (431, 31))
NEDLIN_CABLES = ((5, 20), (8, 25), (12, 27), (15, 41), (16, 50), (24, 54), (30, 82))
_SPACING = 800.0  # metres
_SPOTS = 60  # that are drawn for each turbine
_GROWTH = 1.03  # of a site that is too small
# Cazzaro's sites:
_DEEPEST_RIPPLE = 0.14  # of the radius
_RIPPLES = (2, 3, 4)  # round the edge
_CAZZARO_STRETCH = (0.8, 1.25)
_CAZZARO_DENSITY = 2.2  # turbines, for each square of the radius in spacings
_ON_THE_EDGE = 3  # of each turbine's spots
# Nedlin's:
_NEDLIN_STRETCH = (1, 1.3)
_NEDLIN_DENSITY = 1.9
_SUBSTATION_SPOTS = 200
_SUBSTATION_REACH = 0.85  # of the radius
_SUBSTATION_ROOM = 1.25  # times its even share
# The example:
_EXAMPLE_SEED = 7
_EXAMPLE_ROWS = 6
_EXAMPLE_COLUMNS = 9
_ALONG_A_ROW = 900  # metres, as are the next three
_STAGGER = 330
_BETWEEN_ROWS = 1150
_SCATTER = 110
_EXAMPLE_GAPS = [0, 8, 22, 53]
_EXAMPLE_SUBSTATION = (4260, 2300)
_EXAMPLE_CABLES = (
    Cable(4, 170, name="95 mm²", installation=260, resistance=0.25, insulation_loss=90),
    Cable(6, 240, name="240 mm²", installation=260, resistance=0.10, insulation_loss=110),
    Cable(8, 380, name="630 mm²", installation=260, resistance=0.04, insulation_loss=150),
)
# The literature's farms are solved by this rule.
_published_problem = partial(Problem, through_nodes=True)


def example() -> Problem:
    """Fifty 8 MW turbines in staggered rows, with cables whose losses can be priced."""
    random = np.random.default_rng(_EXAMPLE_SEED)
    spots = [
        (column * _ALONG_A_ROW + row * _STAGGER, row * _BETWEEN_ROWS)
        for row in range(_EXAMPLE_ROWS)
        for column in range(_EXAMPLE_COLUMNS)
    ]
    turbines = np.delete(np.array(spots), _EXAMPLE_GAPS, axis=0)
    turbines += random.integers(-_SCATTER, _SCATTER, turbines.shape)
    return _published_problem(
        turbines, [_EXAMPLE_SUBSTATION], _EXAMPLE_CABLES, max_feeders=7, ratings=8, name="synthetic example"
    )


def cazzaro(turbines: int = 50, *, substation: str = "top", rating: float = 8.0, seed: int = 0) -> Problem:
    """In the manner of Cazzaro et al.: an irregular site, crowded at its edge, with one spare feeder.

    Args:
        turbines: How many.
        rating: Their MW, which picks the cables: 7, 8 or 8.4.
        substation: Where it stands: top, left or centre.
        seed: The same seed gives the same farm in every release.
    """
    n = _count(turbines)
    random = _random(seed)
    if rating not in CAZZARO_CAPACITIES:
        raise InputError(f"there are cable sets for turbines of 7, 8 and 8.4 MW, not {rating}")
    ripples = random.uniform(0, _DEEPEST_RIPPLE, len(_RIPPLES))
    phases = random.uniform(0, math.tau, len(_RIPPLES))
    stretch = random.uniform(*_CAZZARO_STRETCH)
    angle = random.uniform(0, math.tau, _SPOTS * n)
    edge = 1 + (ripples * np.cos(np.outer(angle, _RIPPLES) + phases)).sum(axis=1)
    share = np.sqrt(random.random(_SPOTS * n))
    share[: _ON_THE_EDGE * n] = 1  # wake losses push optimised turbines outwards
    spots = np.column_stack([np.cos(angle) * stretch, np.sin(angle) / stretch]) * (edge * share)[:, None]
    points = _spread(spots * _SPACING * math.sqrt(n / _CAZZARO_DENSITY), n, _SPACING).round(1)
    cables = list(zip(CAZZARO_CAPACITIES[rating], CAZZARO_PRICES, strict=True))
    feeders = math.ceil(n / cables[-1][0]) + 1
    name = f"synthetic cazzaro n{n} {rating:g}MW {substation} seed {seed}"
    return _published_problem(
        points, _place(points, substation), cables, max_feeders=feeders, ratings=rating, name=name
    )


def nedlin(
    size: int = 1, *, turbines: int | None = None, substations: int | None = None, seed: int = 0
) -> Problem:
    """In the manner of Nedlin: points scattered in an ellipse, in one of her eight sizes or any other.

    Each substation takes a quarter more than its even share of the turbines.

    Args:
        size: From 1 to 8.
        turbines: Instead of the size's own number.
        substations: The same.
        seed: The same seed gives the same farm in every release.
    """
    if whole(size, "the size") > len(NEDLIN_SIZES):
        raise InputError(f"the sizes are 1 to {len(NEDLIN_SIZES)}, not {size}")
    n = _count(NEDLIN_SIZES[size - 1][0] if turbines is None else turbines)
    substation_count = whole(
        NEDLIN_SIZES[size - 1][1] if substations is None else substations, "the number of substations"
    )
    check_counts(n, substation_count)
    random = _random(seed)
    stretch = random.uniform(*_NEDLIN_STRETCH)

    def spots(count: int) -> Floats:
        angle = random.uniform(0, math.tau, count)
        share = np.sqrt(random.random(count))
        unit = np.column_stack([np.cos(angle) * stretch, np.sin(angle) / stretch]) * share[:, None]
        return unit * _SPACING * math.sqrt((n + substation_count) / _NEDLIN_DENSITY)

    stations = _spread(
        _SUBSTATION_REACH * spots(_SUBSTATION_SPOTS * substation_count),
        substation_count,
        _SPACING * math.sqrt(max(1, n / substation_count)),
    )
    points = _spread(
        np.concatenate([stations, spots(_SPOTS * (n + substation_count))]), n + substation_count, _SPACING
    ).round(1)
    name = f"synthetic nedlin n{n} s{substation_count} seed {seed}"
    return _published_problem(
        points[substation_count:],
        points[:substation_count],
        NEDLIN_CABLES,
        max_load=math.ceil(_SUBSTATION_ROOM * n / substation_count),
        name=name,
    )


def grid(rows: int = 5, columns: int = 10, *, spacing: float = _SPACING, substation: str = "top") -> Problem:
    """A regular grid, full of collinear turbines, with Cazzaro's cables for 8 MW and one spare feeder.

    Args:
        rows: Of turbines.
        columns: Of turbines.
        spacing: In metres.
        substation: Where it stands: top, left or centre.
    """
    n = _count(whole(rows, "the number of rows") * whole(columns, "the number of columns"))
    spacing = number(spacing, "the spacing", least=1)
    points = np.indices((columns, rows)).reshape(2, -1).T.astype(float) * spacing
    cables = list(zip(CAZZARO_CAPACITIES[8.0], CAZZARO_PRICES, strict=True))
    place = _place(points, substation, spacing)
    name = f"synthetic grid {rows}x{columns} {substation}"
    return _published_problem(
        points, place, cables, max_feeders=math.ceil(n / cables[-1][0]) + 1, ratings=8, name=name
    )


def _count(turbines: int) -> int:
    check_counts(whole(turbines, "the number of turbines"), 1)
    return int(turbines)


def _random(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole(seed, "the seed", least=0))


def _spread(spots: Floats, count: int, spacing: float) -> Floats:
    """The first ``count`` spots that keep their distance; the site grows until there are enough."""
    while True:
        free = spots
        taken: list[Floats] = []
        while len(free) and len(taken) < count:
            taken.append(free[0])
            free = free[((free - free[0]) ** 2).sum(axis=1) >= spacing**2]
        if len(taken) == count:
            return np.array(taken)
        spots = spots * _GROWTH


def _place(points: Floats, where: str, spacing: float = _SPACING) -> Floats:
    left, bottom = points.min(axis=0)
    right, top = points.max(axis=0)
    if one_of("centre" if where == "center" else where, PLACES, "place for the substation") == "top":
        return np.array([(left + right) / 2, top + spacing])
    if where == "left":
        return np.array([left - spacing, (bottom + top) / 2])
    steps = np.array([(0, 0), (1, 1), (1, 0), (0, 1), (-1, 0), (0, -1)])
    near = points.mean(axis=0).round(1) + spacing / 2 * steps
    room = np.linalg.norm(near[:, None] - points, axis=2).min(axis=1)
    return near[np.minimum(room, spacing / 4).argmax()]
