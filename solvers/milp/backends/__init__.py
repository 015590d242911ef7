"""One small interface to every MILP solver. A solver is imported only when it is asked for.

Start with ``base.py``. It may import `program` and `core`.
"""

import importlib
import importlib.util

from wfcr.core.support.errors import InputError
from wfcr.solvers.milp.backends.base import Backend

# By name: our module and class, the package that it needs, and how to get that.
_DIRECT = {
    "highs": ("highs.Highs", "highspy", "pip install highspy"),
    "cpsat": ("cpsat.CpSat", "ortools", "pip install ortools"),
    "scip": ("scip.Scip", "pyscipopt", "pip install pyscipopt"),
    "gurobi": ("gurobi.Gurobi", "gurobipy", "pip install gurobipy"),
    "cplex": ("cplex.Cplex", "cplex", "pip install cplex"),
}


def find_backend(solver: str) -> type[Backend]:
    """The back end of a solver by its name: one of ours, or else through Pyomo."""
    if solver not in _DIRECT:
        from wfcr.solvers.milp.backends.through_pyomo import pyomo_backend

        return pyomo_backend(solver, list(_DIRECT))
    place, package, command = _DIRECT[solver]
    if importlib.util.find_spec(package) is None:
        raise InputError(f"the solver {solver} is not installed; get it with: {command}")
    module, name = place.split(".")
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)
