import math
import sys

import numpy as np
import pytest
import shapely

import wfcr
from wfcr.studies import candidate_costs, refine_substations, with_candidates

ROCK = [(900, 300), (1500, 300), (1500, 700), (900, 700)]
FARM = wfcr.Problem(
    [(x, y) for x in (0, 800, 1600, 2400) for y in (0, 1000, 2000)], [(-900, 0)], [(4, 300)], obstacles=[ROCK]
)
EXPORT = {"landing": (9000, 1000), "export_price": 400}


def test_candidates_keep_clear_and_pay_for_their_export_cable():
    problem = with_candidates(FARM, 12, **EXPORT, price=5, clearance=150)
    spots = shapely.points(problem.substations)
    assert (
        shapely.distance(
            shapely.union(shapely.multipoints(FARM.turbines), shapely.Polygon(ROCK)), spots
        ).min()
        >= 150
    )
    assert problem.substation_prices == pytest.approx(
        [5 + 400 * math.dist(p, (9000, 1000)) for p in problem.substations]
    )
    assert (np.ptp(problem.substations, axis=0) > 1200).all() and problem.max_substations == 1


def test_the_choice_is_the_cheapest_candidate_and_refining_claims_no_proof():
    problem = with_candidates(FARM, 4, **EXPORT)
    result, each = wfcr.solve(problem), candidate_costs(problem, 100)
    assert (
        result.cost == pytest.approx(each.table.cost.min(), rel=1e-4)
        and "candidates only" in result.summary()
    )
    assert sum("M" in text.get_text() for text in result.plot(candidates=each).texts) == 4
    moved = refine_substations(result, **EXPORT)
    assert moved.cost < result.cost - 1000 and (moved.status, moved.bound) == ("feasible", None)
    assert moved.cost_parts["substations"] == pytest.approx(
        400 * math.dist(moved.problem.substations[0], (9000, 1000))
    )
    assert wfcr.evaluate(moved.problem, moved).cost == pytest.approx(moved.cost)


def test_from_a_table_without_a_substation_to_a_power_flow(cli):
    with open("farm.csv", "w") as file:
        file.write(
            "lon,lat,water depth (m)\n"
            + "".join(f"{7 + x / 70},{55 + y / 110},30\n" for x in range(3) for y in range(3))
        )
    with open("cables.csv", "w") as file:
        file.write(
            "ampacity,kV,price,resistance,fixed price (k€)\n300,66,200,0.2,50\n"
            "500,66,300,0.1,50\n800,66,500,0.05,50"
        )
    site = (
        "--lay-candidates",
        4,
        "--landing",
        "8,55",
        "--export-price",
        900,
        "--refine",
        "--max-cable-types",
        1,
    )
    status, out, _ = cli(
        "solve",
        "farm.csv",
        "--cables",
        "cables.csv",
        "--rating",
        10,
        *site,
        "--power-flow",
        "--out",
        "r.json",
    )
    assert (
        status == 0
        and "cable types 50,000.00" in out
        and "covers the candidates only" in out
        and "loading (%)" in out
    )
    assert cli("check", "r.json")[0] == 0


def test_our_losses_agree_with_the_power_flow_at_66_kv():
    amperes = 10e6 / (math.sqrt(3) * 66e3)
    electrical = {"reactance": 0.12, "capacitance": 180, "insulation_loss": 100, "voltage": 66}
    cables = [
        wfcr.Cable(rating=r, price=p, resistance=ohms, **electrical)
        for r, p, ohms in ((45, 300, 0.13), (85, 500, 0.05))
    ]
    losses = wfcr.Losses([(1, amperes)], value_per_watt=1)
    result = wfcr.solve(wfcr.instances.cazzaro(24).replace(cables=cables, ratings=10, losses=losses), "sweep")
    net = result.to_pandapower()
    assert result.cost_parts["losses"] == pytest.approx(1e6 * net.res_line.pl_mw.sum(), rel=0.03)
    assert 50 < net.res_line.loading_percent.max() < 100 and 1 < net.res_bus.vm_pu.max() < 1.02
    with pytest.warns(wfcr.InputWarning) as caught:
        result.to_pandapower(voltage=22, band=0.01)
    assert all(
        any(text in str(own.message) for own in caught) for text in ("overloaded", "out of the band", "22 kV")
    )


def test_without_pandapower_the_install_command_is_given(monkeypatch):
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(wfcr.InputError, match='pip install "pandapower'):
        wfcr.solve(FARM, "sweep").to_pandapower()
