import math
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from farms import RULES, assert_agrees, cheapest, middling_farm, small_farm, some_rules
from proofs import CUTS, certified
from rough_ground import rough_farm

import wfcr
from wfcr import verify
from wfcr.core.problem.counting import simple_bound

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
SEEDS = 36
LOSSY = {"losses": wfcr.Losses([(0.4, 0), (0.4, 60), (0.2, 140)], energy_price=[0.09, 0.05])}


def proves(problem, optimum, folder, **settings):
    result, files = certified(problem, folder, **settings)
    assert_agrees(result, optimum)
    if files[1].exists() and result.status != "unknown":
        farm = verify.Farm(verify.load(files[0], Fraction)["problem"])
        bound = verify.Proof(farm, verify.load(files[1], int), optimum == math.inf).bound()
        assert bound == optimum or -3e-7 <= (bound - optimum) / abs(optimum) <= 1e-12
        assert verify.main(files) == 0
    else:
        assert optimum == math.inf and result.message


@pytest.mark.parametrize("has_cuts", [True, False])
@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_certificate_proves_what_exhaustive_search_finds(seed, has_cuts, tmp_path):
    problem = small_farm(seed, *some_rules(seed, seed % 3, RULES[seed // 2 % len(RULES)]), turbines=6)
    if isinstance(problem.max_feeders, str):
        problem = problem.replace(max_feeders=problem.total_feeder_limit)
    proves(problem, cheapest(problem), tmp_path, without=[] if has_cuts else CUTS)


@pytest.mark.parametrize("seed", range(SEEDS // 2))
def test_true_costs_and_rough_ground(seed, tmp_path):
    problem = rough_farm(seed).replace(
        zones=(), priced_lines=(), max_substations=None, substation_prices=None
    )
    problem = problem.replace(constraints=None, bends=False, clearance=[0, 150][seed % 2])
    proves(problem, wfcr.solve(problem, gap=1e-7).cost or math.inf, tmp_path)


@pytest.mark.parametrize("seed", range(SEEDS // 4))
def test_losses_outages_and_ratings(seed, tmp_path):
    farm = small_farm(seed, turbines=7)
    cables = [
        wfcr.Cable(rating=mw, price=20 * mw, resistance=3 / mw, insulation_loss=50) for mw in (17, 26, 50)
    ]
    problem = wfcr.Problem(
        farm.turbines, farm.substations, cables, ratings=[4, 8, 8, 4, 4, 8, 12], slack=0.03,
        depths=np.arange(len(farm.nodes)) * 5, topology=["branched", "radial", "ring"][seed % 3], **LOSSY,
        outages=wfcr.Outages(0.008, 1440, **[{}, {"capacity_factor": 0.4, "value_per_watt": 5}][seed % 2]),
        fully_rated=seed % 12 in (2, 11), termination_price=900,
    )  # fmt: skip
    result, files = certified(problem, tmp_path)
    assert result.cost == pytest.approx(
        wfcr.solve(problem, gap=1e-7).cost, rel=0.01 if seed % 3 == 2 else 1e-6
    )
    assert verify.main(files) == 0


@pytest.mark.parametrize("has_cuts", [True, False])
@pytest.mark.parametrize("seed", range(SEEDS // 3))
def test_own_constraints(seed, has_cuts, tmp_path):
    problem = with_own_rows(small_farm(seed, *[[], ["ring"], ["usage"]][seed % 3], turbines=6), seed)
    optimum = wfcr.solve(problem, gap=1e-7).cost or math.inf
    proves(problem, optimum, tmp_path, without=[] if has_cuts else CUTS)


def with_own_rows(problem, seed):
    """A variable that is paid or earns, rows on one link and on one cable, and a cost of the user's."""
    n, random = problem.turbine_count, np.random.default_rng(seed)
    a, b, c = random.permutation(n)[:3].tolist()
    spare = {
        "name": "spare",
        "lower": -1,
        "upper": 4,
        "whole": bool(seed % 2),
        "price": 30_000 * (1 - seed % 4),
    }
    rows = [
        {"name": "feeders", "upper": 1.5, "terms": [["link", None, n, 1]], "variables": {"spare": -0.7}},
        {"name": "light", "upper": 1, "terms": [["load", a, b, 1]]},
        {
            "name": "few",
            "upper": 1 + seed % 3,
            "terms": [["link", None, None, 1, 0, None], ["tie", None, None, 1, 0, None]],
        },
        {"name": "one in", "upper": 1, "terms": [["link", None, c, 1]]},
    ]
    costs = [["link", c, None, -(10**7) * (seed % 5 == 0)], ["load", None, a, 2500.5]]
    return problem.replace(constraints={"variables": [spare], "rows": rows, "costs": costs, "constant": 7})


@pytest.mark.parametrize("seed", [2, 3, 7, 9])
def test_rings_with_their_cuts(seed, tmp_path):
    problem = middling_farm(seed).replace(topology="ring", max_feeders="min+2")
    proves(problem, wfcr.solve(problem, gap=1e-7).cost, tmp_path)


def test_a_price_that_outweighs_all_links(tmp_path):
    problem = small_farm(4, turbines=6).replace(branch_price=1e9)
    proves(problem, cheapest(problem), tmp_path)


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"bends": True}, "bends"),
        ({"zones": [([(0, 0), (900, 0), (0, 900)], 2)]}, "zones"),
        ({"raster": {"factors": [[1]], "bounds": (-1e4, -1e4, 1e4, 1e4)}}, "raster"),
        ({"max_cable_types": 1}, "max cable types"),
        ({"constraints": {"variables": [{"name": "v", "lower": 0, "whole": True}]}}, "own variables without"),
    ],
)
def test_other_rules_are_refused_by_name_before_solving(changes, name, tmp_path):
    with pytest.raises(wfcr.InputError, match=f"can't cover: {name}"):
        certified(small_farm(2).replace(**changes), tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("topology", ["branched", "ring"])
@pytest.mark.parametrize("stop_in", ["scheduler.Scheduler.choose_first_case", "workers.Workers.running"])
def test_a_run_that_ends_before_its_first_lp_still_proves_a_bound(stop_in, topology, tmp_path, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(f"wfcr.solvers.proof.{stop_in}", stop)
    problem = wfcr.instances.grid(4, 6).replace(topology=topology, max_feeders=None)
    result, files = certified(problem, tmp_path)
    assert result.interrupted and result.bound == pytest.approx(simple_bound(problem))
    assert verify.main(files) == 0


def test_infeasible_is_certified_for_any_way_round_an_obstacle(tmp_path):
    """Two required links cross, and other links are blocked."""
    problem = wfcr.Problem(
        [(0, 1000), (1000, 1000), (0, 2000), (1000, 2000)], [(500, 0)], [(4, 1)], clearance=20, depths=5,
        required_links=[(0, 3), (1, 2)], obstacles=[[(100, 400), (900, 400), (900, 500), (100, 500)]],
    )  # fmt: skip
    result, files = certified(problem, tmp_path)
    assert result.status == "infeasible" and verify.load(files[1], int)["ways"] == []
    assert verify.main(files) == 0


def test_a_certificate_that_cannot_be_written_costs_nothing_else(cli, monkeypatch):
    def full_disk(path, _):
        raise wfcr.InputError(f"{path}: can't be written: No space left on device")

    monkeypatch.setattr("wfcr.solvers.proof.certificate.write_text", full_disk)
    wfcr.write_problem(problem := wfcr.instances.grid(2, 3), "farm.json")
    with pytest.warns(RuntimeWarning, match="no certificate"):
        assert wfcr.solve(problem, certificate="proof").status == "optimal"
    status, out, err = cli(
        "solve", "farm.json", "--certificate", "proof", "--out", "r.json", "--out", "r.csv"
    )
    assert status == 2 and "No space left" in err and "optimal" in out
    assert wfcr.read_result("r.json").status == "optimal" and Path("r.csv").exists()
