"""What the Pyomo path says of itself: statistics, logs, phases and priorities."""

import pyomo.environ as pyo
import pytest
from farms import farms_where_crossing_pays
from installed_solvers import on

import wfcr
from wfcr.models import flow_model

CROSSING = farms_where_crossing_pays(4)[0]
FARM = wfcr.instances.cazzaro(10).replace(cables=[(2, 430), (4, 480)], max_feeders=4)


@pytest.mark.parametrize("method", ["flow", "loads"])
def test_a_model_tells_its_size_its_bound_and_its_rounds(method):
    result = wfcr.solve(CROSSING, method, warm_start="none", gap=1e-7)
    counted = result.statistics
    assert counted["nonzeros"] > max(counted["rows"], counted["columns"]) > 10
    assert 0.5 * result.cost < counted["lp_bound"] < result.cost
    assert counted["rounds"] == len(counted["no_cross_rows"]) > 1 and counted["no_cross_rows"][0] > 0
    assert 0 < sum(counted[f"{part}_seconds"] for part in ("build", "solve", "check")) < result.seconds
    assert counted["phases"][method]["nodes"] == counted["nodes"]


@pytest.mark.parametrize(
    ("solver", "words"),
    [
        on("highs", "Solving report"),
        on("cpsat", "CP-SAT"),
        on("scip", "SCIP Status"),
        on("gurobi", "Gurobi Optimizer"),
        on("cplex", "Root relaxation"),
        on("cbc", "CBC"),
    ],
)
def test_the_log_is_the_solvers_own(solver, words, capfd):
    for log in (False, True):
        result = wfcr.solve(FARM, "flow", solver=solver, log=log, gap=0.05)
        assert (words in "".join(capfd.readouterr())) == log and result.status == "optimal"
    assert result.statistics["nodes"] >= 0


@pytest.mark.parametrize(
    ("solver", "takes"), [on("scip", True), on("gurobi", True), on("cplex", True), on("highs", False)]
)
def test_priorities_reach_the_solvers_that_take_them(solver, takes, recwarn):
    model = flow_model(FARM)
    model.priority = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    for arc, variable in model.y.items():
        model.priority[variable] = 10 * (arc[1] == FARM.turbine_count)
    result = wfcr.solve(FARM, "flow", model=model, solver=solver)
    assert result.cost == pytest.approx(wfcr.solve(FARM).cost, rel=1e-4)
    assert any("priority suffix has no effect" in str(warning.message) for warning in recwarn) != takes


def test_each_phase_has_its_name_and_the_paper_has_only_one(monkeypatch):
    problem = wfcr.instances.grid(3, 7).replace(cables=[(2, 400)], max_feeders=None, max_link_length=None)
    monkeypatch.setattr("wfcr.solvers.milp.model_search._FIRST_WINDOW", 8)
    ours = wfcr.solve(problem, "flow", iterations=1, gap=0.2, round_time=0.3)
    assert {"windows", "near-arcs"} <= ours.statistics["phases"].keys()
    paper = wfcr.solve(problem, "flow", paper="fischetti-pisinger", iterations=1, gap=0.2, round_time=0.3)
    assert list(paper.statistics["phases"]) == ["flow"]


def first_three(turn):
    return [0, 1, 2]


@pytest.mark.parametrize("method", ["hard-fixing", "fischetti-pisinger"])
def test_a_list_of_rules_is_taken_in_turn_and_counted(method):
    problem = wfcr.instances.cazzaro(24).replace(cables=[(2, 400), (4, 600)], max_feeders=None)
    more = {"restarts": 1} if method == "fischetti-pisinger" else {}
    result = wfcr.solve(problem, method, rule=[first_three, "strings"], iterations=8, gap=0.05, **more)
    own, strings = rules = result.statistics["rules"].values()
    assert own["turns"] and own["mean_size"] == 3 and strings["largest_size"] > 3
    assert all(counts["turns"] >= counts["gains"] and counts["seconds"] > 0 for counts in rules)


@pytest.mark.parametrize("method", ["annealing", "tabu", "vns"])
def test_a_metaheuristic_counts_its_moves_and_can_record_its_present_cost(method):
    result = wfcr.solve(wfcr.instances.cazzaro(20), method, iterations=30, record_present=True)
    counted = result.statistics
    assert counted["iterations"] == 30 and counted["accepted"] > 0 and len(counted["present_cost"]) > 1
