import numpy as np
from farms import small_farm
from hypothesis import given
from hypothesis import strategies as st
from quick_methods import random_forest

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.heuristics.state import codings
from wfcr.heuristics.state.cost import Costs


@given(st.integers(0, 10_000))
def test_codings_always_give_a_forest(seed):
    problem, random = small_farm(seed), np.random.default_rng(seed)
    tree = random_forest(problem, random)
    assert (codings.from_pruefer(codings.to_pruefer(tree)) == tree).all()
    repaired = codings.repair(Costs(problem), random.integers(len(problem.nodes), size=problem.turbine_count))
    assert not any("reaches no" in fault.message for fault in check(problem, Layout(repaired)).faults)
