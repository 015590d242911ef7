"""The loop of a proof: the search of a problem's stages, with its workers and its primal heuristics."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

from wfcr.core.problem.counting import simple_bound, why_infeasible
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import permits
from wfcr.core.rules.rule import Inference
from wfcr.core.run.budget import Budget
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.model.network import can_hold
from wfcr.solvers.branch_cut.parts.node import Node
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.inheritance import Inheritance
from wfcr.solvers.proof.log import Log
from wfcr.solvers.proof.persistence import Persistence
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.root_figures import RootFigures
from wfcr.solvers.proof.scheduler import Scheduler
from wfcr.solvers.proof.stages import stages_of
from wfcr.solvers.proof.workers import Workers

if TYPE_CHECKING:
    from distributed import Client
_ANY_GAP = 0.99
_COST_TOLERANCE = 1e-7  # the share by which the check's cost may pass the search's
_LONG_NODE = 10  # rounds; from then on, idle workers seek layouts
_GAP_OF_PRECISION = "the search is complete, but the LP's precision leaves this gap"
_GAP_OF_RINGS = "the search is complete, but its bound does not see all that these rings lose"
_GAP_OF_BENDS = (
    "no sector gains any more; the bound prices a crossing at its least detour, so a gap can remain"
)


def prove(
    problem: Problem,
    budget: Budget,
    start: Layout | None = None,
    files: Persistence | None = None,
    client: "Client | None" = None,
) -> None:
    """Search the whole problem, and report its layouts and its bound. ``client`` is a Dask cluster's."""
    _Proof(problem, budget, files or Persistence(problem)).run(start, client)


class _Proof:
    def __init__(self, problem: Problem, budget: Budget, files: Persistence) -> None:
        self._problem = problem
        self._budget = budget
        self._progress = budget.progress
        progress = budget.progress
        self._files = files
        configuration = configuration_of(budget)
        if files.record:
            configuration = configuration.certifiable()
        self._plan = Plan(problem, configuration, files.by_cases, progress.gap, budget.seed)
        self._stages = stages_of(problem, files.by_cases)
        self._inheritance = budget.inheritance if isinstance(budget.inheritance, Inheritance) else None
        cache = self._inheritance.cache_for(problem) if self._inheritance else CoefficientCache()
        pools = self._inheritance.pools if self._inheritance else None
        self._search = Search(
            self._stages,
            configuration,
            progress.gap,
            budget.seed,
            self._found,
            cache,
            progress.tally,
            pools,
            self._after_round,
        )
        self._scheduler = Scheduler(problem, self._stages, budget, cache)
        self._workers = Workers(self._search, budget, self._plan)
        self._shared_work = [0.0] * len(self._stages)
        self._log = Log(self._search, progress) if configuration.logs else None
        self._roots: RootFigures | None = None
        self._can_count = permits(problem, Inference.SIMPLE_BOUND) and (
            files.record is None or can_hold(problem)
        )

    def run(self, start: Layout | None, client: "Client | None") -> None:
        progress = self._progress
        progress.unit = "nodes"
        progress.tally.figures |= {
            "lp_bound": None,
            "root_bound": None,
            "nodes": 0,
            "pivots": 0,
            "lp_seconds": 0.0,
        }
        self._plan.configuration.enter_in(progress.tally)
        progress.on_valid = self._meet
        for layout in filter(None, (progress.layout, self._plan.configuration.debug_layout)):
            self._search.meet(layout)
        self._scheduler.begin(start)
        self._count()
        self._scheduler.before_search()
        if self._budget.expired or (progress.settled and not self._files.are_wanted):
            return
        if not can_hold(self._stages[0].problem):
            progress.message = "the farm is too large for the exact search: the bound is a simple one"
            self._scheduler.run_alone()
            return
        lacks_layout = self._problem.constraints and progress.layout is None
        if lacks_layout and not self._search.stage_solver().network.ceiling_is_sure:
            self._find_any_layout()
        if progress.status == "infeasible":
            return
        if not self._files.begin(self._search, self._plan, progress.cost):
            self._plant_roots()
        with self._workers.running(client), self._files.saving(self._workers, progress):
            self._solve_nodes()
        if self._problem.bends:
            self._close_the_gap_of_bends()

    def _meet(self, layout: Layout) -> None:
        self._search.meet(layout)
        if self._inheritance:
            self._inheritance.layouts.append(layout)

    def _count(self) -> None:
        if self._can_count:
            with self._progress.tally.timing(name="lp_seconds"):
                self._progress.raise_bound(simple_bound(self._stages[0].view))
            if self._files.record:
                self._files.record.has_simple_bound = True

    def _plant_roots(self) -> None:
        """One for each stage that counting does not rule out."""
        self._scheduler.choose_first_case()
        first: list[Node] = []
        others: list[Node] = []
        for number, stage in enumerate(self._stages):
            if len(self._stages) == 1 or why_infeasible(stage.problem) is None:
                least = simple_bound(stage.problem) + stage.price if self._can_count else -math.inf
                roots = first if number in self._scheduler.first_stages else others
                roots.append(Node(stage=number, least=least))
        self._search.resume(first, others)
        self._roots = RootFigures(self._search)
        self._search.on_done.append(self._roots.after_node)

    def _solve_nodes(self) -> None:
        search = self._search
        progress = self._progress
        search.cut_off(progress.cost)
        progress.raise_bound(search.bound)
        if self._log:
            search.on_done.append(self._log.after_node)
        for _ in self._budget.steps():
            search.step(self._budget)
            self._workers.guide = None
            finished = search.finished  # read first: a worker may close the last node at any moment
            self._workers.raise_failure()
            search.hold_cuts()
            progress.raise_bound(search.bound)
            if finished and not progress.settled and not self._problem.bends:
                progress.message = _GAP_OF_RINGS if self._problem.sizes_rings else _GAP_OF_PRECISION
            if finished or progress.settled:
                break

    def _after_round(self, node: Node, point: Point) -> None:
        search = self._search
        progress = self._progress
        workers = self._workers
        workers.raise_failure()
        progress.raise_bound(search.bound)
        if self._roots:
            self._roots.after_round(node)
        work = search.stage_work[node.stage] - self._shared_work[node.stage]
        self._shared_work[node.stage] += work
        workers.guide = (node.stage, point.link_use) if point.round > _LONG_NODE else None
        if not progress.settled:
            self._scheduler.after_round(node.stage, work, point, workers_seek=workers.seeking > 0)
        search.cut_off(progress.cost)
        if self._log:
            self._log.after_round(node, point)
        self._files.after_round(node)

    def _found(self, number: int, layout: Layout, cost: float) -> None:
        stage = self._stages[number]
        true_cost = self._progress.offer(stage.lift(layout), "exact")
        is_underpriced = stage.bent is not None or (self._problem.sizes_rings and true_cost < math.inf)
        tolerance = _COST_TOLERANCE * (abs(cost) + self._problem.prices.max())
        if not is_underpriced and true_cost > cost + tolerance:
            raise RuntimeError("the search built a layout that the check rejects")
        self._search.cut_off(self._progress.cost)

    def _close_the_gap_of_bends(self) -> None:
        progress = self._progress
        budget = self._budget
        nodes = progress.iterations
        self._scheduler.run_alone()
        progress.iterations = nodes or progress.iterations
        if progress.layout is not None and not (progress.settled or budget.expired or budget.iterations):
            progress.message = _GAP_OF_BENDS

    def _find_any_layout(self) -> None:
        """Without the user's costs the search has a ceiling, and so can prove that there is no layout."""
        view = self._stages[0].view
        assert view.constraints is not None
        plain = view.replace(constraints=view.constraints.without_costs())
        trial = self._budget.apart(plain, gap=_ANY_GAP)
        engine = self._plan.configuration.for_sub_problems()
        with self._progress.tally.timing(name="lp_seconds"):
            prove(plain, replace(trial, threads=1, engine=engine))
        if trial.progress.layout is not None:
            self._progress.offer(trial.progress.layout, "exact")
        elif trial.progress.status == "infeasible":
            self._progress.raise_bound(math.inf)
