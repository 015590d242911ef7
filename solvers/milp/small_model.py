"""A slice of a compiled model: only some arcs, with all no-cross cliques among them at once."""

import math

import numpy as np
from scipy import sparse

from wfcr.core.problem.shape import Crossings
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.solvers.milp.backends.base import INFEASIBLE, Backend, Outcome, Reduced, Task
from wfcr.solvers.milp.compiled_model import CompiledModel
from wfcr.solvers.milp.program import Arrays, SumRow


def cliques_among(compiled: CompiledModel, upper: Floats) -> list[SumRow]:
    """The paper's Q(a, b, k) for the open arcs: an edge, and the arcs out of one turbine that cross it."""
    problem = compiled.graph.problem
    columns = np.append(compiled.arc_columns, compiled.tie_columns)
    is_open = upper[columns] > 0
    node_count = len(problem.nodes)
    ends = np.concatenate([compiled.arcs, compiled.ties])[is_open]
    # A turbine has one link out, and is the lower end of one tie at most.
    is_tie = np.flatnonzero(is_open) >= len(compiled.arcs)
    owner = np.where(is_tie, node_count + ends[:, 0], ends[:, 0])
    edges, edge_of = np.unique(np.sort(ends, axis=1), axis=0, return_inverse=True)
    columns = columns[is_open]
    crossing = np.zeros((len(edges), len(ends)), dtype=bool)
    if problem.crossings is Crossings.FORBIDDEN:
        crossing = problem.links.crossing(edges, edges)[:, edge_of]
    found = {}
    for edge, crossed in enumerate(crossing):
        on_edge = columns[edge_of == edge]
        others = np.flatnonzero(crossed)
        others = others[np.argsort(owner[others], kind="stable")]
        for part in np.split(others, np.flatnonzero(np.diff(owner[others])) + 1):
            members = np.sort(np.append(on_edge, columns[part]))
            if len(members) > 1:
                found[members.tobytes()] = SumRow(members, -math.inf, 1)
    return list(found.values())


class SmallModel:
    """Solves a task on the columns that it leaves open, in a solver of its own."""

    def __init__(self, compiled: CompiledModel, backend: Backend, task: Task) -> None:
        self._task = task
        self._slice = Reduced(compiled.program, task, backend.rows + task.extra_rows)
        part = self._slice
        tighter = _load_rows(compiled, self._slice.kept)
        matrix = sparse.vstack([part.matrix, tighter], format="csr")
        sides = (
            np.pad(part.row_lower, (0, tighter.shape[0])),
            np.append(part.row_upper, [np.inf] * tighter.shape[0]),
        )
        arrays = Arrays(
            part.cost, part.lower, part.upper, part.integer, part.whole, matrix, *sides, part.priority
        )
        self.solver = type(backend)(arrays, backend.options, backend.log)

    def solve(self) -> Outcome:
        """Solve the slice, and return values for all columns of the whole model."""
        task = self._task
        part = self._slice
        if part.infeasible:
            return INFEASIBLE
        small = Task(task.budget, task.gap, part.lower, part.upper, part.start, stop=task.stop, is_step=True)
        small.on_solution = lambda found: task.on_solution(part.widen(found))
        outcome = self.solver.solve(small)
        return outcome._replace(values=None if outcome.values is None else part.widen(outcome.values))


def _load_rows(compiled: CompiledModel, kept: Bools) -> sparse.csr_array:
    """Rows, each at least 0, that hold a built arc's flow between the least and the most that it can be."""
    problem = compiled.graph.problem
    blueprint = compiled.model.wfcr
    width = int(kept.sum())
    if blueprint.kind != "flow" or blueprint.relax != "none" or compiled.graph.steiner:
        return sparse.csr_array((0, width))
    is_open = kept[compiled.arc_columns]
    place = np.cumsum(kept) - 1
    tails, heads = compiled.arcs[is_open].T
    types = compiled.type_columns[is_open]
    y = place[compiled.arc_columns[is_open]]
    f = place[compiled.flow_columns[is_open]]
    least_fed = problem.total_load - (problem.total_feeder_limit - 1) * problem.capacity
    least = np.maximum(problem.units[tails], np.where(heads >= problem.turbine_count, least_fed, 0))
    most = np.append(problem.capacity - problem.units, problem.load_limits)[heads]
    room = np.minimum([kind.capacity for kind in blueprint.types], most[:, None]) * kept[types]

    def block(columns: Ints, weights: Ints) -> sparse.csr_array:
        row, term = np.nonzero(weights)
        return sparse.csr_array((1.0 * weights[row, term], (row, columns[row, term])), (len(y), width))

    one = np.ones_like(y)
    enough = block(np.column_stack([f, y]), np.column_stack([one, -least]))
    not_too_much = block(np.column_stack([f, place[types]]), np.column_stack([-one, room]))
    return sparse.vstack([enough, not_too_much], format="csr")
