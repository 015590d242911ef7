import pyomo.environ as pyo
import pytest
from shapes import FAN

import wfcr


@pytest.mark.parametrize("method", ["flow", "loads"])
@pytest.mark.parametrize("domain", [[1, 4], [0, 1, 4], [0.5, 3.5]])
def test_a_variable_keeps_its_listed_values(method, domain):
    problem = wfcr.Problem(FAN, [(0, 0)], [(3, 1)], crossing_price=0)
    model = getattr(wfcr.models, f"{method}_model")(problem)
    model.count = pyo.Var(domain=pyo.Set(initialize=domain))
    model.counted = pyo.Constraint(expr=model.count + domain[0] % 1 == sum(model.y[i, 4] for i in range(4)))
    assert [link.target for link in wfcr.solve(problem, method, model=model).links] == ["4"] * 4
