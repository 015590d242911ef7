import itertools

import numpy as np
import pytest
from farms import cheapest, farms_where_crossing_pays

import wfcr
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.models.flow import build_flow
from wfcr.solvers.milp import model_search
from wfcr.solvers.milp.crossing_loop import CrossingLoop, Setup
from wfcr.solvers.milp.small_model import SmallModel, cliques_among


def test_cliques_hold_every_crossing_pair_and_only_arcs_that_exclude_each_other():
    problem = wfcr.instances.nedlin(turbines=9, seed=1)
    compiled = CrossingLoop(build_flow(problem, "none"), Setup()).compiled
    place = {column: k for k, column in enumerate(compiled.arc_columns.tolist())}
    arcs, together = compiled.arcs, np.zeros((len(place),) * 2, dtype=bool)
    for row in cliques_among(compiled, compiled.program.upper):
        for a, b in itertools.permutations(row.columns.tolist(), 2):
            together[place[a], place[b]] = True
    crossing, same_tail = problem.links.crossing(arcs, arcs), arcs[:, None, 0] == arcs[:, 0]
    opposite = (arcs[:, None] == arcs[:, ::-1]).all(axis=2)
    assert together[crossing].all() and not (together & ~(crossing | same_tail | opposite)).any()


@pytest.mark.parametrize("problem", farms_where_crossing_pays(4))
def test_one_solve_of_a_small_model_gives_the_optimum_without_crossings(problem):
    loop, progress = CrossingLoop(build_flow(problem, "none"), Setup()), Progress(problem)
    task = loop.task(Budget(progress), 1e-7, problem.links.allowed)
    layout, violated = loop.rows.judge(SmallModel(loop.compiled, loop.backend, task).solve().values)
    assert not violated and progress.offer(layout, "") == pytest.approx(cheapest(problem))


@pytest.mark.long
def test_flow_gains_on_near_arcs_before_it_takes_the_whole_model_and_has_no_bound_from_them(monkeypatch):
    monkeypatch.setattr(model_search, "prove_with", lambda *_: None)
    monkeypatch.setattr(model_search, "_NODES", 1)
    problem = wfcr.instances.cazzaro(26).replace(cables=[(1, 400), (3, 600)], max_feeders=None)
    result = wfcr.solve(problem, "flow", iterations=1)
    assert result.cost < 0.995 * wfcr.solve(problem, "sweep").cost and result.bound is None
