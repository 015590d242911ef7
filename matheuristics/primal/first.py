"""The primal heuristics that give a first layout."""

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout, has_cycle
from wfcr.core.problem.problem import Problem
from wfcr.core.run.restriction import Restriction
from wfcr.heuristics.state.branches import branch_numbers, branches_round, turbines_a_branch
from wfcr.matheuristics.primal.repair import Mender, best_draft, first_draft
from wfcr.matheuristics.primal.scheduled import ScaledHeuristic, StageHeuristic
from wfcr.solvers.branch_cut.parts.heuristic import WorkShare
from wfcr.solvers.branch_cut.parts.point import Point
from wfcr.solvers.proof.workbench import Workbench

_JUST_BROKEN = 4  # turbines at fault
_BRANCHES = 3  # full ones, that are solved again round them
_MOST_FREED = 40  # turbines
_WORK_OF_A_SWEEP = 1e-3
_MOST_WORK = 0.2
_NODES = 6


class FirstSweep(StageHeuristic):
    """Cuts the turbines into sectors round each substation, before the search."""

    name = "sweep"

    def supports(self, problem: Problem) -> bool:
        return not (problem.bends or problem.chooses_turbines)

    def begin(self) -> None:
        self.work += _WORK_OF_A_SWEEP
        if (draft := first_draft(self.problem, self.context.budget)) is not None:
            self.context.budget.progress.offer(draft, self.name)


class Repair(ScaledHeuristic):
    """Mends a draft where it is broken, while there is no layout; and a start that is only just broken."""

    def prepare(self) -> None:
        self._mender: Mender | None = None

    def usual_share(self) -> WorkShare:
        size = min(self.problem.turbine_count / 100, 1) ** 2  # the search finds a small farm's layout at once
        return WorkShare(least=0.1, most=3.0, patience=2.0, head_start=size - 0.05)

    def begin(self) -> None:
        """After a small change to a problem, its best layout is likely near the last one."""
        if self.context.start is not None:
            solve_round_faults(self.context, self.context.start, self.name)

    def is_ready(self, point: Point) -> bool:
        return point.best is None

    def search(self, point: Point) -> None:
        bench = self.context
        if self._mender is None:
            if (draft := best_draft(self.problem, (bench.start, bench.budget.progress.draft))) is None:
                return
            self._mender = Mender(self.problem, bench.budget, draft)
        if bench.budget.progress.layout is None:
            self.work += self._mender.step()


def solve_round_faults(bench: Workbench, draft: Layout, source: str) -> None:
    """If a draft is only just broken, solve the branches round its faults exactly, for a better layout."""
    problem = bench.problem
    if has_cycle(draft.successor):
        return
    faults = check(problem, draft).faults
    turbines = sorted({node for fault in faults for node in fault.turbines if node < problem.turbine_count})
    if 0 < len(turbines) <= _JUST_BROKEN:
        size = _BRANCHES * turbines_a_branch(problem)
        free = branches_round(problem, branch_numbers(draft), turbines, min(size, _MOST_FREED))
        restriction = Restriction(draft, free, isolated=True, source=source)
        bench.sub_solver.most_work = _MOST_WORK
        bench.sub_solver.solve(restriction, bench.budget.progress.cost, bench.budget.part(iterations=_NODES))
