"""Shares the work between the search and the primal heuristics, and says which of them see a point."""

import math
from collections import defaultdict, deque
from collections.abc import Sequence

from wfcr.core.judge.check import check
from wfcr.core.judge.findings import relative_gap
from wfcr.core.problem.cases import likely_substations
from wfcr.core.problem.counting import why_infeasible
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.stage import Stage
from wfcr.core.support.arrays import Floats
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.parts.plugin import SearchSettings
from wfcr.solvers.branch_cut.parts.point import Point, guide_point
from wfcr.solvers.proof.workbench import Workbench

_WORK_BEFORE_A_CASE = 0.3  # most are ruled out sooner
_CLOSE = 0.01  # metres; a layout whose cables pass nodes so closely is easy to find, and cheap to bend clear
_IDLE_SUB_SEARCH = 0.25  # the work of one, on a worker that has no node
_LEAST_SUB_SEARCH = 0.15  # the work that a heuristic's exact search may take at first
_SUB_SEARCH_SHARE = 0.03  # of the search's work so far, later
_WITHOUT_A_LAYOUT = 3  # times the heuristics' allowance
_MIDDLING = 180  # turbines; on more, the bound comes first more and more,
_LARGE = 300  # until heuristics have half their allowance and no lead
_ONE_TURN = 1e-9  # any allowance is enough to begin one
_FAVOURED = 0.99  # of the LP's feeders, at the substations of one case


class Scheduler:
    """Decides whose turn it is. Each stage has a `Workbench`, and a job with bends has one more."""

    def __init__(
        self, problem: Problem, stages: Sequence[Stage], budget: Budget, cache: CoefficientCache
    ) -> None:
        self._problem = problem
        self._stages = stages
        self._budget = budget
        self._cache = cache
        self._settings = configuration_of(budget).settings(SearchSettings)
        self._benches: dict[Stage, Workbench] = {}
        self._unserved: dict[Stage, float] = defaultdict(float)  # the search's work on a case without a bench
        self._favoured: dict[tuple[Stage, tuple[int, ...]], Stage] = {}
        self._whole = stages[0] if len(stages) == 1 else Stage(problem)
        self._close: Stage | None = None
        if problem.bends and problem.clearance > _CLOSE and not problem.chooses_substations:
            self._close = Stage(problem.replace(bends=False, clearance=_CLOSE), bent=problem)
        self.first_stages: Sequence[int] = range(len(stages))

    def begin(self, start: Layout | None) -> None:
        """A first layout."""
        self._bench(self._whole, start)

    def before_search(self) -> None:
        """Those heuristics that have a head start, and need no LP."""
        stage, point = self._case_and_point(self._whole, None)
        if stage is self._whole or self._budget.progress.layout is None:
            self._share(self._bench(stage), 0.0, point)

    def choose_first_case(self) -> None:
        """The search begins with the case whose first draft is cheapest."""
        last = self._stages[-1]
        if last.choice is None:
            return
        estimates = {}
        for stage in self._stages:
            if stage.view is last.view and why_infeasible(stage.problem) is None:
                check_time()
                bench = Workbench(stage, self._budget, self._cache)
                bench.begin()
                estimates[stage.choice] = stage.price + _estimate(bench)
        best = min(estimates, key=estimates.__getitem__, default=None)
        self.first_stages = [number for number, stage in enumerate(self._stages) if stage.choice == best]

    def after_round(self, number: int, work: float, point: Point, workers_seek: bool = False) -> None:
        """The search has done ``work`` more on a stage, and reached this point."""
        stage = self._stages[number]
        waits = bool(stage.choice) and number not in self.first_stages
        self._serve(stage, work, point, workers_seek, waits)
        if workers_seek:
            return
        if (favoured := self._favoured_case(stage, point.link_use)) is not None:
            case, case_point = favoured
            self._serve(case, work, case_point, waits=True)
        if self._problem.bends and stage.bounding:
            link_use = None if stage.choice else point.link_use
            for other in filter(None, (self._close, self._whole)):
                self._serve(other, work, guide_point(other.problem, link_use))

    def while_idle(self, number: int, link_use: Floats | None) -> None:
        """One turn of each heuristic, on a worker that has no node."""
        stage, point = self._case_and_point(self._stages[number], link_use)
        self._one_turn_each(self._bench(stage), point, _IDLE_SUB_SEARCH)

    def run_alone(self) -> None:
        """Without a search, until no heuristic has anything left to try. An iteration is a turn of each."""
        stage, point = self._case_and_point(self._whole, None)
        for _ in self._budget.steps():
            if not self._one_turn_each(self._bench(stage), point):
                return

    def _serve(
        self, stage: Stage, work: float, point: Point, workers_seek: bool = False, waits: bool = False
    ) -> None:
        self._unserved[stage] += work
        if stage in self._benches or not waits or self._unserved[stage] > _WORK_BEFORE_A_CASE:
            self._share(self._bench(stage), self._unserved.pop(stage), point, workers_seek)

    def _share(self, bench: Workbench, work: float, point: Point, workers_seek: bool = False) -> None:
        """The search has done ``work`` more. Each heuristic earns its share, and runs while it has credit."""
        progress = bench.budget.progress
        bench.search_work += work
        if work > 0:
            bench.rounds += 1
        bench.sub_solver.most_work = max(_LEAST_SUB_SEARCH, _SUB_SEARCH_SHARE * bench.search_work)
        gap = relative_gap(progress.cost, progress.bound) if progress.layout else None
        waiting = deque(
            heuristic for heuristic in bench.queue if heuristic.runs_beside_workers or not workers_seek
        )
        for heuristic in waiting:
            bench.credits[heuristic].earn(heuristic.effort * work, gap)
        while waiting and not self._is_over() and bench.heuristics_work < self._allowance(bench):
            heuristic = waiting.popleft()
            credit = bench.credits[heuristic]
            cost_before = progress.cost
            if credit.balance > 0 and (spent := bench.run(heuristic, point)):
                credit.spend(spent, cost_before, progress.cost)
                bench.heuristics_work += spent
                bench.queue.remove(heuristic)
                bench.queue.append(heuristic)
                waiting.append(heuristic)
        for heuristic in bench.credits:
            if heuristic.is_due() and not self._is_over():
                bench.run(heuristic, point)

    def _one_turn_each(self, bench: Workbench, point: Point, sub_search_work: float = math.inf) -> bool:
        """Whatever their credit. Return whether any had something to do."""
        bench.sub_solver.most_work = sub_search_work
        spent = [bench.run(heuristic, point) for heuristic in bench.credits if not self._is_over()]
        return any(spent)

    def _allowance(self, bench: Workbench) -> float:
        """The most work for all heuristics together, whatever they gain, so that the bound never starves."""
        earned = self._settings.heuristics * bench.search_work
        if bench.budget.progress.layout is None:
            return _WITHOUT_A_LAYOUT * (self._settings.lead + earned)
        smallness = min(1, max(0, (_LARGE - bench.problem.turbine_count) / (_LARGE - _MIDDLING)))
        return (1 + smallness) / 2 * earned + smallness * self._settings.lead + _ONE_TURN

    def _is_over(self) -> bool:
        return self._budget.expired or self._budget.progress.settled

    def _bench(self, stage: Stage, start: Layout | None = None) -> Workbench:
        if stage not in self._benches:
            self._benches[stage] = Workbench(stage, self._budget, self._cache)
            self._benches[stage].begin(start)
        return self._benches[stage]

    def _case_and_point(self, stage: Stage, link_use: Floats | None) -> tuple[Stage, Point]:
        return self._favoured_case(stage, link_use) or (stage, guide_point(stage.problem, link_use))

    def _favoured_case(self, stage: Stage, link_use: Floats | None) -> tuple[Stage, Point] | None:
        """Where a stage has candidates, our heuristics work on the substations that its LP has settled on."""
        problem = stage.problem
        n = problem.turbine_count
        if not has_candidates(problem) or problem.bends or problem.chooses_turbines:
            return None
        feeders = None if link_use is None else link_use[:, n:].sum(axis=0)
        chosen = likely_substations(problem, feeders)
        if feeders is not None and feeders[chosen].sum() < _FAVOURED * feeders.sum():
            return None
        key = stage, tuple(chosen)
        if key not in self._favoured:
            self._favoured[key] = Stage(stage.view, (tuple(chosen), None), stage.bounding, stage.bent)
        nodes = [*range(n), *(n + substation for substation in chosen)]
        case = self._favoured[key]
        return case, guide_point(case.problem, None if link_use is None else link_use[:, nodes])


def has_candidates(problem: Problem) -> bool:
    """Whether the problem chooses among several substations."""
    return problem.chooses_substations and problem.substation_count > 1


def _estimate(bench: Workbench) -> float:
    progress = bench.budget.progress
    if progress.layout is not None or progress.draft is None:
        return progress.cost
    parts = check(bench.problem, progress.draft).cost_parts
    return sum(parts.values()) if parts else math.inf
