import numpy as np
import pytest
from farms import small_farm
from hypothesis import given
from hypothesis import strategies as st
from quick_methods import random_forest

from wfcr.core.problem.layout import Layout
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.strings import Strings


@given(
    st.integers(0, 10_000),
    st.sampled_from(["ring", "radial"]),
    st.sampled_from(["usage", "required", "longest"]),
)
def test_every_delta_of_strings_matches_the_state_that_it_leads_to(seed, topology, rule):
    problem, random = small_farm(seed, topology, rule), np.random.default_rng(seed)
    state = Strings(Costs(problem), Layout(random_forest(problem, random)), random)
    for _ in range(3):
        deltas, before = state.deltas(1e5), state.value(1e5)
        if np.isfinite(deltas).any():
            move = int(random.choice(np.flatnonzero(np.isfinite(deltas))))
            state.apply(move)
            assert state.value(1e5) - before == pytest.approx(deltas[move], abs=1e-4)
