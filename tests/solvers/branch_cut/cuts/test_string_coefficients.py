"""Learned weights for strings and rings, held against every way to lay stretches through a set."""

import itertools

import numpy as np
import pytest

import wfcr
from wfcr.solvers.branch_cut.cuts.string_coefficients import coefficients_of


def stretches(capacity, is_ring):
    """Each as its power, the loads that leave and the loads that enter. A load of 0 is a tie."""
    loads = range(1, capacity + 1)
    for sent in loads:
        yield from ((sent - received, [sent], [received]) for received in range(1, sent))
        if is_ring:
            yield from [(sent, [sent], [0]), (sent, [sent, 0], [])]
            yield from ((sent + other, [sent, other], []) for other in loads)
        else:
            yield sent, [sent], []


@pytest.mark.parametrize("topology", ["radial", "ring"])
@pytest.mark.parametrize(("capacity", "power"), [(3, 4), (4, 3), (4, 5)])
def test_every_learned_template_holds(capacity, power, topology):
    problem = wfcr.instances.grid(2, 5).replace(cables=[(capacity, 1)], topology=topology, max_feeders=None)
    coefficients, random = coefficients_of(problem), np.random.default_rng(0)
    loads = coefficients.loads.tolist()
    powers, flows = [], []
    for covered, leaving, entering in stretches(capacity, topology == "ring"):
        powers.append(covered)
        flows.append([*map(leaving.count, loads), *map(entering.count, loads)])
    learned = sum(coefficients.learn(power, random.random(2 * len(loads)) ** 3) for _ in range(150))
    weights = np.array(flows) @ coefficients.of(power)
    least_weights = np.full((power + 1, weights.shape[1]), np.inf)
    least_weights[0] = 0
    for total, (covered, weight) in itertools.product(range(1, power + 1), zip(powers, weights, strict=True)):
        if covered <= total:
            least_weights[total] = np.minimum(least_weights[total], least_weights[total - covered] + weight)
    assert learned and (least_weights[power] >= 1 - 1e-9).all()
