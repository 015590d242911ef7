"""The exact method's root for the Pyomo model `loads`: its cuts, and the columns that it rules out."""

import contextlib
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy import sparse

from wfcr.core.problem.layout import Layout, loads_of
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.clock import OutOfTime
from wfcr.models.blueprint import Expression, Model
from wfcr.models.loads import build_loads
from wfcr.solvers.branch_cut.cuts.cliques import CliqueFinder
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.masters.context import Context
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.node_solver import NodeSolver
from wfcr.solvers.branch_cut.parts.node import Incumbent, Node
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.branch_cut.parts.point import Point

_ROUNDING = 1e-5  # in the LP's units, by which a column's bound is lowered
_MOST_ENTRIES = 4_000_000  # of a dense block


class Root:
    """The root node on arcs, solved against the budget's best layout. What it finds holds for all up to that.

    Each round's duals give a bound for the layouts that use a column: the Lagrangian bound, with that
    column's reduced cost in place of its turbine's least. The best over the rounds is kept.
    """

    def __init__(self, problem: Problem, budget: Budget, crossings: bool = True) -> None:
        """Without ``crossings``, no cut or bound rests on the rule that links may not cross."""
        self._problem = problem
        network = Network(problem)
        self._network = network
        network.forbids_crossings &= crossings
        self._bounds: Floats = np.where(np.isfinite(network.costs), -np.inf, np.inf)
        self.lp_bound: float | None = None
        configuration = replace(configuration_of(budget).on_arcs(), is_certified=False, logs=False)
        self._users_separators = configuration.outside_names(Separator)
        coefficients = CoefficientCache().of(network.problem)
        solver = NodeSolver(Context(network, configuration, budget.seed, coefficients, CliqueFinder(network)))
        self._master = solver.masters.on_arcs
        for layout in filter(None, [configuration.debug_layout, budget.progress.layout]):
            solver.context.guard.meet(layout)
        budget.progress.on_valid = solver.context.guard.meet
        root = Node()
        self._cutoff = budget.progress.cost
        has_layout = self._cutoff < math.inf
        scaled = network.money.scaled(self._cutoff) + _ROUNDING if has_layout else network.ceiling
        incumbent = Incumbent(scaled, scaled, lambda layout, _: self._offer(budget, layout, crossings))
        solver.load(root, incumbent)
        with contextlib.suppress(OutOfTime):
            solver.tighten(root, incumbent, budget, self._after_round)
        self._cuts = self._on_links(solver.master.lp.binding_cuts())
        self.bound: float | None = None
        if not (has_layout or network.ceiling_is_sure):  # it may have fixed the optimum's columns
            self._bounds[np.isfinite(network.costs)] = -np.inf
        elif -math.inf < root.bound < scaled or (has_layout and root.bound >= scaled):
            self.bound = min(network.money.cost(root.bound), self._cutoff)

    def count_up_to(self, cost: float) -> int:
        """How many columns can be in a layout of at most this cost."""
        return int(self._kept(cost).sum())

    def cost_that_keeps(self, count: int) -> float:
        """The cost up to which layouts need only so many columns."""
        return self._network.money.cost(float(np.partition(self._bounds.ravel(), count)[count]))

    def model(self, cost: float = math.inf, layout: Layout | None = None) -> tuple[Model, float]:
        """A model with the cuts, that holds the ``layout`` and all up to the ``cost``.

        Also return the least cost of a layout that it lacks.
        """
        network = self._network
        kept = self._kept(cost)
        if layout is not None:
            turbines = np.arange(self._problem.turbine_count)
            loads = loads_of(layout.successor, self._problem.units)
            kept[:, turbines, layout.successor] |= network.grades.load[:, None] == loads
            for first, second in layout.ties:
                kept[: network.grades.tie_count, min(first, second), max(first, second)] = True
        model = build_loads(self._problem, only=None if cost == math.inf else kept)
        self._add_cuts(model)
        left_out = network.money.cost(float(self._bounds[~kept].min(initial=np.inf)))
        return model, min(left_out, self._cutoff)

    def _kept(self, cost: float) -> Bools:
        return (self._bounds <= self._network.money.scaled(cost)) & (self._bounds < np.inf)

    @staticmethod
    def _offer(budget: Budget, layout: Layout, crossings: bool) -> None:
        if crossings:
            budget.progress.offer(layout, "root")

    def _after_round(self, node: Node, point: Point) -> None:
        network = self._network
        master = self._master
        ties = network.grades.tie_count
        reduced, least, bound = master.pricer.price(master.lp, master.unfixed)
        if math.isfinite(bound):
            reduced[:ties] = np.maximum(reduced[:ties], 0)
            reduced[ties:] -= least[:, None]
            np.maximum(self._bounds, bound + reduced - _ROUNDING, out=self._bounds)
        if not node.history and master.is_feasible:
            self.lp_bound = network.money.cost(master.lp.objective)

    def _on_links(self, cuts: Rows) -> Rows:
        """Those without ties and auxiliary variables."""
        network = self._network
        on_ties = np.count_nonzero(cuts.weights[:, :, : network.grades.tie_count], axis=(1, 2)) > 0
        on_ties[cuts.entry_row[cuts.entry_arc >= network.link_count]] = True
        return cuts.select(~on_ties & ~np.isin(np.arange(len(cuts)), cuts.auxiliary_row))

    def _name_of(self, family: int) -> str:
        if family >= Family.OUTSIDE:
            return self._users_separators[family - Family.OUTSIDE]
        return Family(family).name.lower()

    def _add_cuts(self, model: Model) -> None:
        """As ``model.root_cuts[family, number]``."""
        network = self._network
        cuts = self._cuts
        pairs = zip(network.grades.load.tolist(), network.grades.cable.tolist(), strict=True)
        grade_of = {pair: grade for grade, pair in enumerate(pairs)}
        places = np.array([(grade_of[q, c], i, j) for i, j, q, c in model.x], dtype=np.intp).reshape(-1, 3)
        columns = np.asarray(np.ravel_multi_index(tuple(places.T), network.costs.shape))
        parts = np.array_split(columns, 1 + len(columns) * len(cuts) // _MOST_ENTRIES)
        blocks = [sparse.csr_array(cuts.matrix(network.describe(part))) for part in parts]
        matrix = sparse.hstack(blocks, format="csr")
        x = list(model.x.values())
        rows: dict[tuple[str, int], Expression] = {}
        counts = Counter[str]()
        for cut, (lower, upper) in enumerate(zip(cuts.lower.tolist(), cuts.upper.tolist(), strict=True)):
            entries = slice(*matrix.indptr[cut : cut + 2])
            if entries.stop > entries.start:
                terms = zip(matrix.data[entries].tolist(), matrix.indices[entries].tolist(), strict=True)
                family = self._name_of(int(cuts.family[cut]))
                counts[family] += 1
                body = pyo.quicksum(weight * x[column] for weight, column in terms)
                rows[family, counts[family]] = (lower, body, upper)
        model.root_cuts = pyo.Constraint(pyo.Set(dimen=2, initialize=list(rows)), rule=rows)
        model.wfcr.note(model.root_cuts.values(), optional=True)


def cuts_by_family(model: Model) -> dict[str, int]:
    """How many root cuts of each family the model holds."""
    return Counter(family for family, _ in model.root_cuts)
