import math

import numpy as np
import pytest
import shapely
from farms import layouts
from scipy.optimize import minimize_scalar

import wfcr
from wfcr.core.geometry.raster import Raster
from wfcr.core.geometry.segments import paths_cross
from wfcr.core.problem.free_crossings import without_crossing_rules

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
BOUNDS = (-1000, -1000, 2000, 2000)


def one_link(to=(1000, 0), **arguments):
    return wfcr.solve(wfcr.Problem([to], [(0, 0)], [(1, 1)], cheapest_ways=True, **arguments))


def rough(seed, **arguments):
    random = np.random.default_rng(seed)
    points, factors = random.uniform(0, 1500, (6, 2)), random.choice([1, 1, 4, 0.5], (7, 7))
    ground = {"raster": {"factors": factors, "bounds": BOUNDS}} if seed % 2 else {"cheapest_ways": True}
    zones = [(shapely.Point(random.uniform(0, 1500, 2)).buffer(300, 2), factor) for factor in (4, 0.5)]
    return wfcr.Problem(points[:5], points[5:], [(2, 100), (3, 130)], zones=zones, **ground, **arguments)


def test_a_link_swerves_round_a_dear_zone_only_where_that_pays():
    box = shapely.box(400, -100, 600, 300)
    assert one_link(zones=[(box, 3)]).cost == pytest.approx(200 + 2 * math.hypot(400, 100), rel=1e-4)
    assert len(one_link(zones=[(box, 1.01)]).links[0].path) == 2
    assert len(one_link(zones=[(box, 3)], max_link_length=1010).links[0].path) == 2


def test_a_link_goes_round_the_end_of_a_priced_line_or_pays():
    line, detour = [(500, -100), (500, 900)], 2 * math.hypot(500, 100)
    assert one_link(priced_lines=[(line, 50)]).cost == pytest.approx(detour, rel=1e-4)
    assert one_link(priced_lines=[(line, 5)]).cost == pytest.approx(1005)


@pytest.mark.parametrize("kind", ["zones", "raster"])
def test_a_way_is_refracted_as_light_is(kind):
    ground = {
        "zones": [(shapely.box(500, -9000, 9000, 9000), 3)],
        "raster": {"factors": [[1, 3]], "bounds": BOUNDS},
    }
    best = minimize_scalar(lambda y: math.hypot(500, y) + 3 * math.hypot(500, 1000 - y)).fun
    assert best * (1 - 1e-9) <= one_link((1000, 1000), **{kind: ground[kind]}).cost <= 1.003 * best


def test_even_ground_leaves_no_staircase():
    result = one_link((1000, 370), raster={"factors": np.full((300, 300), 2), "bounds": BOUNDS})
    assert len(result.links[0].path) == 2 and result.cost == pytest.approx(2 * math.hypot(1000, 370))


def test_cells_without_data_are_barred_and_a_narrow_road_is_found():
    factors = np.ones((600, 600))
    factors[370:, 290:310] = np.nan
    with pytest.warns(wfcr.InputWarning, match="4,600 cells of the raster have no data"):
        result = one_link(raster={"factors": factors, "bounds": BOUNDS})
    assert result.cost == pytest.approx(100 + 2 * math.hypot(450, 150), rel=0.01)
    assert (
        "without data"
        in wfcr.evaluate(result.problem, wfcr.Layout(np.array([1]), (), {(0, 1): ((500, 1),)})).faults[0]
    )
    road = np.full((600, 600), 5.0)
    road[381] = 1
    assert one_link(raster={"factors": road, "bounds": BOUNDS}).cost < 2000


def test_a_line_weighs_what_fine_samples_do():
    random = np.random.default_rng(0)
    raster, (starts, ends) = (
        Raster(random.uniform(1, 5, (9, 13)), BOUNDS),
        random.uniform(-900, 1900, (2, 40, 2)),
    )
    ends[0, 0], ends[1, 1] = starts[0, 0], starts[1, 1]
    shares = (np.arange(20_000)[:, None] + 0.5) / 20_000
    sampled = [
        raster.at(a + shares * (b - a)).mean() * math.dist(a, b) for a, b in zip(starts, ends, strict=True)
    ]
    assert raster.along(starts, ends) == pytest.approx(sampled, rel=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_the_proof_is_over_the_ways(seed, tmp_path):
    problem = rough(seed, topology=["branched", "radial", "ring"][seed % 3], clearance=60 * (seed > 3))
    links, pairs = problem.links, np.argwhere(np.triu(problem.links.allowed))
    crossed = [[paths_cross(links.path(*one), links.path(*other)) for other in pairs] for one in pairs]
    assert (links.crossing(pairs, pairs) == crossed).all() and links.goes_round.any()
    result = wfcr.solve(problem, gap=1e-7, out=tmp_path / "r.json")
    every = (
        wfcr.evaluate(problem, wfcr.Layout(np.array(own), tuple(ties))) for _, own, ties in layouts(problem)
    )
    assert result.status == "optimal" and not wfcr.read_result(tmp_path / "r.json").faults
    assert result.cost == pytest.approx(min(own.cost for own in every if not own.faults))


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_with_bends_lies_below_any_way(seed):
    problem = rough(seed, crossing_price=0)
    bent = wfcr.solve(problem.replace(bends=True, cheapest_ways=None))
    assert 0 < bent.bound <= wfcr.solve(problem).cost
    assert (without_crossing_rules(bent.problem).links.length <= problem.links.length * (1 + 1e-9)).all()


def test_a_way_goes_out_to_a_long_cheap_corridor_and_leaves_it_again():
    corridor = shapely.box(-15_000, 1020, 18_000, 1200)
    problem = wfcr.Problem([(3000, 0)], [(0, 0)], [(1, 1)], zones=[(corridor, 0.1)], cheapest_ways=True)
    by_hand = 2 * np.hypot(100, 1020) + 0.1 * 2800
    assert wfcr.solve(problem).cost == pytest.approx(by_hand, rel=0.002)
