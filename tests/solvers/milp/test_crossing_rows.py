import numpy as np
import pytest
from farms import assert_agrees, cheapest, farms_where_crossing_pays, small_farm
from installed_solvers import loaded, on

import wfcr
from wfcr.models import flow_model
from wfcr.solvers.milp.crossing_loop import CrossingLoop, Setup
from wfcr.solvers.milp.crossing_rows import CrossingRows


def test_without_no_cross_rows_a_crossing_is_not_passed_off_as_a_layout():
    problem = farms_where_crossing_pays(3)[0]
    result = wfcr.solve(problem, "flow", crossings="none", gap=1e-7, warm_start="none")
    assert result.status != "optimal"
    assert result.bound == pytest.approx(cheapest(problem.replace(crossing_price=0)), rel=1e-6)
    assert result.cost is None or result.cost >= cheapest(problem) - 1e-6


@pytest.mark.parametrize("crossings", ["loop", "static"])
def test_pairwise_rows_give_the_same_optimum_with_rows_of_two_links(crossings):
    for problem in (*farms_where_crossing_pays(3), small_farm(5, "ring", turbines=5)):
        result = wfcr.solve(problem, "flow", crossings=crossings, no_cross="pairs", gap=1e-7)
        assert_agrees(result, cheapest(problem))
    pairs, cliques = (loaded("highs", 9, no_cross)[1].rows.every_row() for no_cross in ("pairs", "cliques"))
    assert max(len(row.columns) for row in pairs) == 4 < max(len(row.columns) for row in cliques)


@pytest.mark.parametrize("solver", [on("scip"), on("gurobi"), on("cplex")])
def test_cliques_are_separated_at_fractional_points(solver, monkeypatch):
    points, cuts = [], CrossingRows.cuts
    monkeypatch.setattr(
        CrossingRows, "cuts", lambda self, values: points.append(values) or cuts(self, values)
    )
    problem = loaded(solver, turbines=11)[0]
    result = wfcr.solve(problem, "flow", solver=solver, crossings="callback", fractional_cuts=True, gap=1e-7)
    assert_agrees(result, wfcr.solve(problem, gap=1e-7).cost)
    assert any(np.abs(point - point.round()).max() > 0.01 for point in points)


def test_a_fractional_point_is_cut_by_a_clique_that_no_pair_gives():
    problem = wfcr.Problem([(0, 0), (10, 0), (5, 5), (4, -5), (6, -5)], [(20, 20)], [(5, 1)])
    for form, count in (("cliques", 1), ("pairs", 0)):
        loop = CrossingLoop(model := flow_model(problem), Setup(form=form))
        values = np.zeros(len(loop.compiled.program.cost))
        values[loop.compiled.program.columns(model.y[arc] for arc in ((0, 1), (2, 3), (2, 4)))] = 0.5
        assert len(loop.rows.cuts(values)) == count
