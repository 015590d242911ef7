"""Pyomo formulations, stated in ``docs/models.md``. They solve nothing.

Start with ``flow.py``. It may import `core`.

>>> import pyomo.environ as pyo, wfcr
>>> problem = wfcr.Problem([(0, 500), (0, 1000)], [(0, 0)], [(2, 100)])
>>> model = wfcr.models.flow_model(problem)
>>> model.two_feeders = pyo.Constraint(expr=model.y[0, 2] + model.y[1, 2] >= 2)
>>> wfcr.solve(problem, "flow", model=model).cost
150000.0
"""

from wfcr.models.flow import flow_model
from wfcr.models.loads import loads_model
from wfcr.models.no_cross import add_no_cross_rows

__all__ = ["add_no_cross_rows", "flow_model", "loads_model"]
