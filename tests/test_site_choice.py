"""Optional turbines, against exhaustive search over subsets and layouts."""

import itertools
import json
import math

import numpy as np
import pyomo.environ as pyo
import pytest
from farms import RULES, assert_agrees, cheapest, small_farm
from raw_bounds import assert_raw_bounds_hold

import wfcr
import wfcr.engine
from wfcr import verify
from wfcr.core.judge.check import check
from wfcr.models import flow_model, loads_model

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
NO_HEURISTICS = ["site-rounding", "sectors"]


def with_sites(farm, seed):
    """Values near the price of a link, some negative; and by turns a count, a spacing and a needed site."""
    random = np.random.default_rng(seed)
    n = farm.turbine_count
    choice = {"turbine_values": random.uniform(-50_000, 400_000, n).round().tolist()}
    choice |= [{}, {"max_turbines": n - 1}, {"min_turbines": n - 1}, {"min_turbines": 2, "max_turbines": 3}][
        seed % 4
    ]
    if seed % 3 == 0:
        choice["must_build"] = [farm.names[seed % n]]
    if seed % 5 == 4:
        choice = {"max_turbines": n - 2}
    elif seed % 4 != 2 and seed % 7 < 4:
        choice["min_spacing"] = 510
    return farm.replace(**choice)


def subsets(problem):
    n = problem.turbine_count
    most = problem.max_turbines or n
    sizes = range(problem.min_turbines or (1 if problem.turbine_values else most), most + 1)
    return [sites for size in sizes for sites in itertools.combinations(range(n), size)]


def cheapest_choice(problem, extra_cost=lambda sites: 0):
    values = np.array(problem.turbine_values or [0] * problem.turbine_count)
    best_value = max(values[list(sites)].sum() for sites in subsets(problem))
    needed = {*(problem.must_build or ()), *itertools.chain(*problem.required_links)}
    best = math.inf
    for sites in subsets(problem):
        names = [problem.names[site] for site in sites]
        present = {*names, *problem.substation_names}
        points = problem.turbines[list(sites)]
        is_crowded = any(
            math.dist(*pair) < (problem.min_spacing or 0) for pair in itertools.combinations(points, 2)
        )
        if is_crowded or not needed <= present:
            continue
        farm = problem.replace(
            **dict.fromkeys(("turbine_values", "min_turbines", "max_turbines", "min_spacing", "must_build")),
            turbines=points,
            turbine_names=names,
            power=problem.units[list(sites)].tolist(),
            forbidden_links=[link for link in problem.forbidden_links if present.issuperset(link)],
            max_feeders=problem.feeder_limits.tolist(),
        )
        farm.__dict__["total_feeder_limit"] = problem.total_feeder_limit
        best = min(best, cheapest(farm) + best_value - values[list(sites)].sum() + extra_cost(sites))
    return best


def lease(**changes):
    values = [900_000, 1_000_000, 950_000, 1_050_000, 1_100_000, 980_000]
    sites = [(500, 0), (1000, 0), (0, 500), (0, 1000), (4000, 4000), (600, 600)]
    arguments = {"turbine_values": values, "max_turbines": 4, "turbine_names": list("ABCDEF")} | changes
    return wfcr.Problem(sites, [(0, 0)], [(2, 100), (3, 150)], **arguments)


@pytest.mark.parametrize("rule", [None, *RULES])
@pytest.mark.parametrize("seed", range(6))
def test_exact_and_its_raw_bounds_agree_with_exhaustive_search(rule, seed):
    seed += 6 * (None, *RULES).index(rule)
    problem = with_sites(small_farm(seed, *filter(None, [rule]), turbines=5 + seed % 2), seed)
    optimum = cheapest_choice(problem)
    assert_agrees(wfcr.solve(problem, without=NO_HEURISTICS, gap=0), optimum)
    assert_agrees(wfcr.solve(problem, gap=0), optimum)
    assert_raw_bounds_hold(problem, optimum)


@pytest.mark.parametrize(
    "rules", [(), ("ring",), ("radial", "clearance"), ("ring", "clearance"), ("balanced",)]
)
@pytest.mark.parametrize("seed", range(4))
def test_a_certificate_holds_and_other_values_break_it(rules, seed, tmp_path):
    problem = with_sites(small_farm(seed + 20, *rules, turbines=6), seed)
    files = [str(tmp_path / "result.json"), str(tmp_path / "proof")]
    result = wfcr.solve(problem, out=files[0], certificate=files[1], without=NO_HEURISTICS, gap=0)
    assert_agrees(result, cheapest_choice(problem))
    assert verify.main(files) == 0
    if result.links and len(result.built) < 6:
        stored = json.loads((tmp_path / "result.json").read_text())
        stored["problem"]["turbine_values"] = [
            10**7 * (name not in result.built) for name in problem.turbine_names
        ]
        (tmp_path / "result.json").write_text(json.dumps(stored))
        assert verify.main(files) != 0


@pytest.mark.parametrize("topology", ["branched", "radial", "ring"])
@pytest.mark.parametrize("seed", range(6))
def test_rival_sites_with_and_without_a_certificate(topology, seed, tmp_path):
    random = np.random.default_rng(seed)
    places = random.uniform(0, 3000, (4, 2)).round()
    sites = np.vstack([places, places + random.uniform(-150, 150, (4, 2)).round()])
    choice = {"turbine_values": random.uniform(8e5, 9e5, 8).round(), "min_spacing": 300 + 100 * seed}
    problem = wfcr.Problem(sites, [(0, 0)], [(2, 100), (4, 130)], topology=topology, **choice)
    optimum = cheapest_choice(problem)
    assert_agrees(wfcr.solve(problem, without=NO_HEURISTICS, gap=0), optimum)
    assert_raw_bounds_hold(problem, optimum)
    files = [str(tmp_path / "result.json"), str(tmp_path / "proof")]
    assert_agrees(wfcr.solve(problem, out=files[0], certificate=files[1], gap=0), optimum)
    assert verify.main(files) == 0


def test_the_rows_on_rivals_raise_the_root_and_a_certificate_states_them(tmp_path, monkeypatch):
    farm = wfcr.instances.grid(3, 4)
    sites = np.vstack([farm.turbines, farm.turbines + np.array([90, 60])])
    problem = wfcr.Problem(sites, farm.substations, [(7, 100)], max_turbines=12, min_spacing=200)
    problem = problem.replace(topology="radial")
    root_only = {"iterations": 1, "without": ["capacity", "learned-capacity"]}
    files = [str(tmp_path / "result.json"), str(tmp_path / "proof")]
    result = wfcr.solve(problem, out=files[0], certificate=files[1], **root_only)
    assert '"rivals"' in (tmp_path / "proof").read_text() and verify.main(files) == 0
    monkeypatch.setattr("wfcr.core.rules.site_rules.rival_rows", lambda choice: ())
    weaker = wfcr.solve(problem.replace(), certificate=files[1], **root_only)
    assert result.statistics["root_bound"] > 1.001 * weaker.statistics["root_bound"]


@pytest.mark.parametrize("method", ["flow", "loads"])
@pytest.mark.parametrize("seed", range(4))
def test_the_models_agree_with_exhaustive_search(method, seed):
    problem = with_sites(
        small_farm(seed, *[(), ("ring",), ("clearance",), ("radial",)][seed], turbines=5), seed
    )
    assert_agrees(wfcr.solve(problem, method, gap=0), cheapest_choice(problem))


@pytest.mark.parametrize(
    ("method", "options"),
    [
        ("hard-fixing", {}),
        ("hard-fixing", {"rule": ["distance", "strings", "sweep", "rins", "random"]}),
        ("hard-fixing", {"engine": "flow"}),
        ("soft-fixing", {}),
        ("fischetti-pisinger", {}),
        ("sectors", {}),
    ],
)
def test_the_fixing_methods_move_sites(method, options):
    start = wfcr.evaluate(lease(), [("E", "F"), ("F", "6"), ("A", "6"), ("C", "6")])
    assert start.built == ["A", "C", "E", "F"]
    result = wfcr.solve(lease(), method, start=start, iterations=30, **options)
    assert result.cost == pytest.approx(cheapest_choice(lease()))


@pytest.mark.parametrize("build", [flow_model, loads_model])
def test_exact_honours_wake_losses_on_built(build):
    problem = lease()
    model = build(problem)
    model.wake = pyo.Var(bounds=(0, 1))
    model.in_wake = pyo.Constraint(expr=model.wake >= model.built[1] + model.built[5] - 1)
    model.cost.expr += 500_000 * model.wake
    optimum = cheapest_choice(problem, lambda sites: 500_000 * ({1, 5} <= set(sites)))
    assert optimum > cheapest_choice(problem)
    assert_agrees(wfcr.solve(problem, model=model, gap=0), optimum)


def test_the_result_names_what_is_built_and_what_that_is_worth(tmp_path):
    result = wfcr.solve(lease())
    assert result.built == ["B", "C", "D", "F"]
    assert result.cost_parts["value forgone"] == 1_100_000 - 950_000
    assert result.net_value == pytest.approx(3_980_000 - sum(link.cost for link in result.links))
    assert "net value" in result.summary() and "4 of 6 sites" in result.summary()
    result.save(tmp_path / "result.json")
    assert wfcr.read_result(tmp_path / "result.json").built == result.built
    assert set(result.to_networkx()) == {"B", "C", "D", "F", "6"}
    for name in ("a.csv", "a.geojson", "a.yaml", "a.dxf"):
        result.save(tmp_path / name)
        assert "4000" not in (tmp_path / name).read_text()
    for name in ("a.xlsx", "a.html", "a.svg"):
        result.save(tmp_path / name)
    assert (tmp_path / "a.html").read_text(encoding="utf-8").count('<path class="empty-site"') == 2
    labels = {shape.get_label(): len(shape.get_offsets()) for shape in result.plot().collections}
    assert (labels["turbine"], labels["empty site"]) == (4, 2)


@pytest.mark.parametrize(
    "rules",
    [
        {"bends": True},
        {"crossing_price": 1000},
        {"max_cable_types": 1},
        {"substation_prices": 1000},
        {"topology": "ring", "ratings": 8, "outages": wfcr.Outages(0.01, 1000, 0.4, value_per_watt=1)},
    ],
)
def test_further_rules_take_a_choice(rules):
    result = wfcr.solve(lease(**rules), iterations=50)
    assert len(result.built) == 4 and "E" not in result.built and "failed" not in result.message
    assert result.bound <= result.cost * (1 + 1e-9)


def test_a_study_varies_the_count():
    table = wfcr.studies.what_if(lease(), {"max_turbines": [2, 3, 4]}).table
    assert table.cost.tolist() == pytest.approx(
        [cheapest_choice(lease(max_turbines=count)) for count in (2, 3, 4)]
    )


def test_the_other_studies_take_a_choice():
    optimum = cheapest_choice(lease())
    with_outages = lease(ratings=8, outages=wfcr.Outages(0.01, 1000, 0.4, value_per_watt=1))
    assert wfcr.studies.compare_topologies(with_outages).table.proved.iloc[0]
    assert wfcr.studies.alternatives(lease(), 3).table.cost.iloc[0] == pytest.approx(optimum)
    assert len(wfcr.studies.link_prices(wfcr.solve(lease())).table) == 4
    candidates = lease().replace(
        substations=[(0, 0), (300, 900)], substation_names=["S", "T"], max_substations=1
    )
    costs = wfcr.studies.candidate_costs(candidates).table.cost
    assert costs.min() == pytest.approx(wfcr.solve(candidates).cost)


def test_a_users_parts_see_empty_sites_in_the_last_column():
    class NotTheFarSite(wfcr.engine.Separator):
        def separate(self, point):
            weights = np.zeros(point.y.shape)
            weights[4, -1] = 1
            yield wfcr.engine.Cut(weights, lower=1)

    class MostFractional(wfcr.engine.BranchingRule):
        def branch(self, point):
            return "link", *np.unravel_index(np.abs(point.y - 0.5).argmin(), point.y.shape)

    parts = [NotTheFarSite, MostFractional]
    without = [*NO_HEURISTICS, "capacity", "stars", "load-order", "learned-capacity", "ng-subtrees"]
    assert_agrees(wfcr.solve(lease(), plugins=parts, without=without, gap=0), cheapest_choice(lease()))


def test_an_empty_site_needs_no_clearance():
    sites = [(500, 10), (1000, 0)]
    problem = wfcr.Problem(sites, [(0, 0)], [(1, 1)], clearance=50, turbine_values=[0, 9000])
    assert wfcr.solve(problem).built == ["1"]
    assert "passes within 50 m" in check(problem, wfcr.Layout([2, 2])).faults[0].message


@pytest.mark.parametrize(
    ("rules", "links", "message"),
    [
        ({"max_turbines": 1}, "A6 C6", "2 turbines are built; the limit is 1"),
        ({"min_turbines": 3}, "A6 C6", "2 turbines are built; the least is 3"),
        ({"must_build": ["E"]}, "A6 C6", "turbine E must be built"),
        ({"min_spacing": 600}, "A6 BA", "turbines A and B are nearer than 600 m"),
    ],
)
def test_the_check_names_a_broken_choice(rules, links, message):
    assert wfcr.evaluate(lease(**rules), [tuple(link) for link in links.split()]).faults == (message,)


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ({"max_turbines": 7}, "only 6 sites"),
        ({"min_turbines": 5}, "min_turbines is 5, but max_turbines is 4"),
        ({"min_turbines": 4, "min_spacing": 1500}, "no 4 of the 6 sites keep min_spacing"),
        ({"turbine_values": [1, 2, None, 4, 5, 6]}, "site C has no value"),
        ({"turbine_values": {"A": 1}}, "site B has no value"),
        ({"must_build": ["Z"]}, "'Z', which is no turbine"),
        ({"must_build": ["A", "B"], "min_spacing": 600}, "both must be built"),
    ],
)
def test_bad_input_gets_its_message(rules, message):
    with pytest.raises(wfcr.InputError, match=message):
        lease(**rules)


def test_a_heuristic_refuses_by_name():
    with pytest.raises(wfcr.InputError, match="vns can't honour: a choice of turbines"):
        wfcr.solve(lease(), "vns")


def test_values_come_from_a_column_or_an_attribute(tmp_path):
    rows = [
        "name,kind,x,y,value,must build",
        "S,substation,0,0,,",
        "A,turbine,500,0,-5,yes",
        "B,turbine,0,700,9e5,",
    ]
    (tmp_path / "farm.csv").write_text("\n".join(rows))
    features = [
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": point}, "properties": properties}
        for point, properties in [
            ([7, 54], {"name": "S", "kind": "substation"}),
            ([7.01, 54], {"name": "A", "kind": "turbine", "value": -5, "must_build": True}),
            ([7, 54.01], {"name": "B", "kind": "turbine", "value": 9e5, "must_build": False}),
        ]
    ]
    (tmp_path / "farm.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    for name in ("farm.csv", "farm.geojson"):
        problem = wfcr.read(tmp_path / name, cables=[(2, 100)])
        assert (problem.turbine_values, problem.must_build) == ((-5, 9e5), ("A",))
    (tmp_path / "farm.csv").write_text("\n".join([rows[0], "S,substation,NaN,0,,", *rows[2:]]))
    with pytest.raises(wfcr.InputError, match="line 2"):
        wfcr.read(tmp_path / "farm.csv", cables=[(2, 100)])
    (tmp_path / "farm.csv").write_text("\n".join([*rows, "C,turbine,900,900,,"]))
    with pytest.raises(wfcr.InputError, match=r"line 5.*C has no value"):
        wfcr.read(tmp_path / "farm.csv", cables=[(2, 100)])
