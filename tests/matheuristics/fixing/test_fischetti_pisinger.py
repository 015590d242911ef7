import pytest
from farms import assert_agrees, cheapest, farms_where_crossing_pays, small_farm

import wfcr
from wfcr.matheuristics.fixing.refiner import Refiner


@pytest.mark.parametrize("first", ["metaheuristic", "relaxed"])
@pytest.mark.parametrize(("engine", "solver"), [("exact", "highs"), ("flow", "highs"), ("flow", "cpsat")])
def test_the_whole_scheme_ends_in_a_proof(engine, solver, first):
    for problem in (farms_where_crossing_pays(3)[2], small_farm(5, "ring", turbines=5)):
        settings = {"engine": engine, "solver": solver, "first": first, "restarts": 2}
        assert_agrees(wfcr.solve(problem, "fischetti-pisinger", gap=1e-7, **settings), cheapest(problem))


def test_the_rules_take_turns_in_the_papers_order_and_gain(monkeypatch):
    turns, apply = [], Refiner.apply
    monkeypatch.setattr(
        Refiner, "apply", lambda self, rule, *size: turns.append(rule) or apply(self, rule, *size)
    )
    problem = wfcr.instances.cazzaro(24, seed=3).replace(cables=[(2, 430), (5, 610)], max_feeders=None)
    result = wfcr.solve(problem, "fischetti-pisinger", iterations=2, restarts=1, size=8)
    assert list(dict.fromkeys(turns)) == ["random", "distance", "strings", "sweep"]
    assert {step.source for step in result.trace} & set(turns)
