import numpy as np
import pytest
from farms import SHARED, needs_shared
from swept_farms import FARM, OFFSET

import wfcr
from wfcr.matheuristics.fixing.refiner import Refiner
from wfcr.methods import METHODS

SMALL = wfcr.instances.cazzaro(10).replace(cables=[(2, 430), (4, 610)], max_feeders=4)


@pytest.mark.parametrize(
    ("name", "paper"), [(name, paper) for name, own in METHODS.items() for paper in own.papers]
)
def test_every_published_method_runs_repeatably_says_so_and_is_no_more_than_its_options(name, paper):
    lighter = {
        "genetic": {"population": 20},
        "fischetti-pisinger": {"restarts": 1, "random_turns": 1, "step_time": 0.25},
    }
    method = METHODS[name].paper(paper, **lighter.get(name, {}))
    problem = (
        SMALL.replace(cables=[(10, 1)], max_feeders=None)
        if name in ("prim", "dijkstra", "grasp", "ants", "genetic")
        else SMALL
    )
    by_options = METHODS[name](**METHODS[name].papers[paper] | lighter.get(name, {}))
    first, second = (wfcr.solve(problem, own, iterations=6) for own in (method, by_options))
    assert [step.cost for step in first.trace if step.source] == [s.cost for s in second.trace if s.source]
    assert first.options["paper"] == paper and first.links == second.links
    assert first.links or (name, paper) == ("dijkstra", "piona-benini")


def test_as_published_prim_and_dijkstra_are_the_textbook_trees():
    problem = FARM.replace(cables=[(40, 1)], crossing_price=0)
    prim = wfcr.solve(problem, METHODS["prim"].paper())
    assert prim.cost == pytest.approx(wfcr.solve(problem, gap=1e-7).cost)
    assert wfcr.solve(
        problem, METHODS["grasp"].paper("cazzaro", greed=1), iterations=1
    ).cost == pytest.approx(prim.cost)
    assert wfcr.solve(problem, METHODS["dijkstra"].paper()).cost == pytest.approx(np.hypot(*OFFSET.T).sum())


def test_the_published_scheme_has_its_stages_and_none_of_ours(monkeypatch):
    steps = []
    monkeypatch.setattr(Refiner, "apply", lambda _, rule, size: steps.append(rule))
    result = wfcr.solve(SMALL, "fischetti-pisinger", paper=True, restarts=1)
    assert steps[:31] == ["random"] * 30 + ["strings"] and set(steps) == {"random", "strings", "sweep"}
    assert {step.source for step in result.trace} <= {
        "",
        "relaxed",
        "start",
        "flow",
    } and result.status == "optimal"


@needs_shared
def test_the_published_sweep_has_the_figure_that_its_text_gives():
    result = wfcr.solve(
        wfcr.read(SHARED / "data/fischetti-pisinger/data_16.turb", max_feeders=4), "sweep", paper=True
    )
    assert result.cost / 8_054_844.90 == pytest.approx(1.0233, abs=1e-4)
