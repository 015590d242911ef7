"""The exact method's root cuts, as rows of the Pyomo model `loads`."""

import contextlib
from typing import Any

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from wfcr.core.run.budget import Budget
from wfcr.core.support.clock import OutOfTime
from wfcr.solvers.branch_cut.cuts.cliques import CliqueFinder
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.masters.context import Context
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.node_solver import NodeSolver
from wfcr.solvers.branch_cut.parts.node import Incumbent, Node


def add_root_cuts(model: Any, budget: Budget) -> int:
    """Add the binding cuts on loads as ``model.root_cuts``, but no no-cross row. Return how many."""
    network = Network(model.wfcr.graph.problem)
    network.forbids_crossings = False
    configuration = configuration_of(budget).for_sub_problems().on_arcs()
    coefficients = CoefficientCache().of(network.problem)
    solver = NodeSolver(Context(network, configuration, budget.seed, coefficients, CliqueFinder(network)))
    root = Node()
    incumbent = Incumbent(network.ceiling, network.ceiling, lambda layout, cost: None)
    solver.load(root, incumbent)
    with contextlib.suppress(OutOfTime):
        solver.tighten(root, incumbent, budget)
    cuts = solver.master.lp.binding_cuts()
    on_ties = np.count_nonzero(cuts.weights[:, :, : network.grades.tie_count], axis=(1, 2)) > 0
    on_ties[cuts.entry_row[cuts.entry_arc >= network.link_count]] = True
    cuts = cuts.select(~on_ties & ~np.isin(np.arange(len(cuts)), cuts.auxiliary_row))

    grades = network.grades
    grade_of = {
        pair: g for g, pair in enumerate(zip(grades.load.tolist(), grades.cable.tolist(), strict=True))
    }
    places = np.array([(grade_of[q, c], i, j) for i, j, q, c in model.x], dtype=np.intp).reshape(-1, 3)
    columns = np.asarray(np.ravel_multi_index(tuple(places.T), network.costs.shape))
    parts = np.array_split(columns, 1 + len(columns) * len(cuts) // 4_000_000)
    matrix = sparse.hstack(
        [sparse.csr_array(cuts.matrix(network.describe(part))) for part in parts], format="csr"
    )
    model.root_cuts, x = pyo.ConstraintList(), list(model.x.values())
    for k, (lower, upper) in enumerate(zip(cuts.lower.tolist(), cuts.upper.tolist(), strict=True)):
        entries = slice(*matrix.indptr[k : k + 2])
        if entries.stop > entries.start:
            terms = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist(), strict=True)
            model.root_cuts.add((lower, pyo.quicksum(value * x[column] for value, column in terms), upper))
    model.wfcr.note(model.root_cuts.values(), optional=True)
    return len(model.root_cuts)
