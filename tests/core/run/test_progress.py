"""A bound above a valid layout is a failure, whichever comes first."""

import math

import pytest

import wfcr

FARM = wfcr.Problem([(3, 4)], [(0, 0)], [(1, 10)])


class Boasting(wfcr.Method):
    bound: float = 0.0
    bound_first: bool = False

    def run(self, problem, start, handle):
        if self.bound_first:
            handle.raise_bound(self.bound)
        handle.offer([1])
        if not self.bound_first:
            handle.raise_bound(self.bound)
        handle.raise_bound(40)


@pytest.mark.parametrize("bound_first", [False, True])
def test_a_false_bound_is_a_failure_and_discards_all_bounds(bound_first):
    with pytest.warns(RuntimeWarning, match="the method failed: its bound of 50.01 lay above"):
        result = wfcr.solve(FARM, Boasting(bound=50.01, bound_first=bound_first))
    assert (result.status, result.cost, result.bound) == ("feasible", 50, None)
    assert all(step.bound is None for step in result.trace)


def test_rounding_is_no_failure():
    result = wfcr.solve(FARM, Boasting(bound=math.nextafter(50, 51)))
    assert (result.status, result.bound, result.message) == ("optimal", 50, "")
