import math

import numpy as np
import pytest
from farms import small_farm
from hypothesis import given
from hypothesis import strategies as st
from quick_methods import KNOWN_RULES, random_forest

import wfcr
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.heuristics.state import codings
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.forest import Forest


@given(st.integers(0, 10_000), st.sets(st.sampled_from(KNOWN_RULES), max_size=3), st.booleans())
def test_every_delta_matches_a_full_recomputation(seed, rules, priced_crossings):
    problem, random = small_farm(seed, *sorted(rules)), np.random.default_rng(seed)
    problem = problem.replace(crossing_price=7000) if priced_crossings else problem
    costs, penalty = Costs(problem), 123_456.0
    forest = Forest(costs, random_forest(problem, random))
    for _ in range(4):
        deltas, (cost, violations) = forest.deltas(penalty), forest.score()
        assert np.ravel(costs.evaluate(forest.successor[None])) == pytest.approx([cost, violations])
        assert check(problem, Layout(forest.successor)).cost == (
            math.inf if violations else pytest.approx(cost)
        )
        moves = np.argwhere(
            problem.links.allowed & (forest.successor[:, None] != np.arange(costs.node_count))
        )
        after = np.tile(forest.successor, (len(moves), 1))
        after[np.arange(len(moves)), moves[:, 0]] = moves[:, 1]
        acyclic = np.array([(codings.repair(costs, row) == row).all() for row in after], dtype=bool)
        assert np.isfinite(deltas).sum() == acyclic.sum()
        if not acyclic.any():
            break
        expected = np.transpose(costs.evaluate(after[acyclic])) @ (1, penalty) - forest.value(penalty)
        assert deltas[tuple(moves[acyclic].T)] == pytest.approx(expected, abs=1e-4)
        forest.move(*random.choice(moves[acyclic]).tolist())


def test_disconnection_is_penalised_most():
    costs = Costs(wfcr.Problem([(0, 1), (1, 1)], [(0, 0)], [(2, 1)]))
    assert costs.evaluate(np.array([[2, 0], [1, 0]]))[1].tolist() == [0, 20]
