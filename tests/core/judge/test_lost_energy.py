import math
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from farms import assert_agrees, layouts, small_farm

import wfcr

WIND = [(0.2, 0), (0.3, 30), (0.3, 70), (0.2, 100)]
OUTAGES = wfcr.Outages(0.008, 1440, scenarios=WIND, value_per_watt=5)
pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


def simulated(result):
    """Remove each link in turn, close the ties, and let as much flow to the substations as can."""
    problem, total = result.problem, 0.0
    cables = {cable.name: cable for cable in problem.cables}
    megawatts = 8 / problem.units.max()
    for failed in result.links:
        rate = cables[failed.cable].failure_rate or 0.008
        for probability, amperes in WIND:
            graph, output = nx.DiGraph(), problem.units * amperes
            for link in (own for own in result.links if own is not failed):
                for ends in ((link.source, link.target), (link.target, link.source)):
                    graph.add_edge(*ends, capacity=100 * cables[link.cable].capacity)
            graph.add_edges_from((name, "shore") for name in problem.substation_names)
            graph.add_weighted_edges_from(
                zip(["wind"] * 99, problem.turbine_names, output.tolist(), strict=False), "capacity"
            )
            stopped = (output.sum() - nx.maximum_flow_value(graph, "wind", "shore")) / 100 * megawatts
            total += rate * failed.length / 1000 * 1440 * probability * stopped
    return total


def failing(seed, *rules, **changes):
    farm = small_farm(seed, *rules, turbines=6)
    cables = [
        wfcr.Cable(c.capacity, c.price, failure_rate=[None, 0.02][k % 2]) for k, c in enumerate(farm.cables)
    ]
    return farm.replace(cables=cables, ratings=8, outages=OUTAGES, **changes)


@pytest.mark.parametrize("seed", range(24))
def test_lost_energy_is_that_of_a_simulation(seed, tmp_path):
    problem = failing(seed, *[[], ["radial"], ["ring"], ["ring"]][seed % 4], max_feeders=None, max_load=None)
    problem = problem.replace(forbidden_links=(), crossing_price=0)
    result = wfcr.solve(problem, out=tmp_path / "r.json")
    assert result.lost_energy == pytest.approx(simulated(result), abs=1e-6)
    assert result.cost_parts["lost energy"] == pytest.approx(result.lost_energy * 5e6 / 8760, abs=1e-3)
    assert result.cost == pytest.approx(sum(result.cost_parts.values()))
    assert wfcr.read_result(tmp_path / "r.json").lost_energy == pytest.approx(result.lost_energy)
    assert "MWh a year" in result.summary() and '"lost_energy"' in (tmp_path / "r.json").read_text()


@pytest.mark.parametrize("method", ["exact", "flow", "loads"])
@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_against_every_layout(seed, method):
    problem = failing(seed, *[[], ["radial"], ["ring"]][seed % 3]).replace(forbidden_links=())
    problem = problem.replace(
        turbines=problem.turbines[:4], turbine_names=None, substation_names=None, power=1, ratings=8
    )
    every = (wfcr.Layout(np.array(own), tuple(ties)) for _, own, ties in layouts(problem))
    best = min((wfcr.evaluate(problem, layout).cost for layout in every), default=math.inf)
    result = wfcr.solve(problem, method, gap=1e-7)
    if problem.topology == "ring" and best < math.inf:
        assert result.bound <= best * (1 + 1e-9) <= result.cost * (1 + 2e-9)
    else:
        assert_agrees(result, best)


@pytest.mark.parametrize("seed", range(6))
def test_fully_rated_rings_lose_nothing(seed):
    problem = failing(seed, "ring", max_feeders=None, max_load=None, power=1)
    result = wfcr.solve(problem.replace(cables=[(2, 90), (4, 100), (5, 130), (7, 200)], fully_rated=True))
    assert result.status == "optimal" and result.lost_energy == 0 == pytest.approx(
        simulated(result), abs=1e-9
    )


def test_the_losses_give_the_wind_the_price_and_the_rating():
    losses = wfcr.Losses([(0.5, 0), (0.5, 70)], value_per_watt=5, voltage=66)
    problem = wfcr.Problem(
        [(0, 1000)],
        [(0, 0)],
        [wfcr.Cable(1, resistance=0.1)],
        losses=losses,
        outages=wfcr.Outages(0.01, 1000),
    )
    assert wfcr.solve(problem).lost_energy == pytest.approx(0.01 * 1000 * 0.5 * math.sqrt(3) * 66 * 0.07)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--failure-rate 0.008", "both --failure-rate and --repair-hours"),
        ("--failure-rate 8 --repair-hours 9", "per km and year"),
        ("--failure-rate 0.008 --repair-hours 9 --rating 8", "need the wind"),
        ("--failure-rate 0.008 --repair-hours 9 --rating 8 --capacity-factor 45", "a share"),
        ("--failure-rate 0.008 --repair-hours 9 --rating 8 --capacity-factor .4", "need a price"),
        (
            "bare.json --failure-rate .1 --repair-hours 9 --value-per-watt 5 --capacity-factor .4",
            "give --rating",
        ),
        ("--outages typo.yaml", "typo.yaml: unknown key of outages"),
        ("--fully-rated", "only rings"),
    ],
)
def test_what_is_missing_is_named(flags, cause, cli):
    wfcr.write_problem(small_farm(0), "bare.json")
    Path("typo.yaml").write_text("failure_rte: 1")
    code, _, errors = cli("solve", *flags.split())
    assert code == 2 and cause in errors


@pytest.mark.parametrize("heading", ["failure rate", "Failure rate (1/km/year)", "failures per km and year"])
def test_a_table_of_cables_gives_their_own_rates(heading, tmp_path):
    (tmp_path / "site.csv").write_text("kind,x,y\nsubstation,500000,0\nturbine,500000,1000\n")
    (tmp_path / "cables.csv").write_text(f"capacity,price,{heading}\n3,400,0.02\n5,500,\n")
    with pytest.warns(wfcr.InputWarning, match="failure rates have no effect"):
        problem = wfcr.read(tmp_path / "site.csv", tmp_path / "cables.csv")
    assert [cable.failure_rate for cable in problem.cables] == [0.02, None]
