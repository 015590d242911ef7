import pytest
from farms import assert_agrees, cheapest, farms_where_crossing_pays, small_farm

import wfcr


@pytest.mark.parametrize("first", ["metaheuristic", "relaxed"])
@pytest.mark.parametrize(("engine", "solver"), [("exact", "highs"), ("flow", "highs"), ("flow", "cpsat")])
def test_the_whole_scheme_ends_in_a_proof(engine, solver, first):
    for problem in (farms_where_crossing_pays(3)[2], small_farm(5, "ring", turbines=5)):
        settings = {"engine": engine, "solver": solver, "first": first, "restarts": 2}
        assert_agrees(wfcr.solve(problem, "fischetti-pisinger", gap=1e-7, **settings), cheapest(problem))
