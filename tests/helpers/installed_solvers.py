"""The MILP solvers that are installed, as parameters of tests."""

import importlib.util
import shutil

import pytest

import wfcr
from wfcr.models import flow_model
from wfcr.solvers.milp.crossing_loop import CrossingLoop, Setup

PACKAGES = {
    "highs": "highspy",
    "cpsat": "ortools",
    "scip": "pyscipopt",
    "gurobi": "gurobipy",
    "cplex": "cplex",
}

PROGRAMS = {"cbc": "cbc", "glpk": "glpsol"}


def on(solver, *more):
    if solver in PROGRAMS:
        absent = not shutil.which(PROGRAMS[solver])
        return pytest.param(solver, *more, marks=pytest.mark.skipif(absent, reason=f"needs {solver}"))
    missing = importlib.util.find_spec(PACKAGES.get(solver, "highspy")) is None
    return pytest.param(solver, *more, marks=pytest.mark.skipif(missing, reason=f"needs {solver}"))


def loaded(solver, turbines=14, form="cliques"):
    problem = wfcr.instances.cazzaro(turbines).replace(cables=[(3, 430), (4, 480)], max_feeders=4)
    return problem, CrossingLoop(flow_model(problem), Setup(solver, form=form))
