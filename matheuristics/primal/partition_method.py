"""The method `partition-annealing`."""

from wfcr.core.problem.layout import Layout, has_cycle
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import rules_in_use
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method
from wfcr.core.run.options import option
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.rebuild.searches import PARTITION_RULES, search_for
from wfcr.heuristics.state.cost import Costs
from wfcr.matheuristics.primal.repair import first_layout

_HEATS = (1.0, 0.6, 1.5)  # times the option's, in turn


class PartitionAnnealing(Method):
    """Moves turbines between subtrees and builds those afresh, under annealing. For trees."""

    rules = PARTITION_RULES
    iteration = "a run of annealing"

    heat: float = option(0.2, "the first temperature of a run, in typical links", least=0.01)
    sweeps: float = option(2.0, "the length of a run; 1 is about 60,000 moves for 100 turbines", least=0.01)
    runs: int | None = option(None, "stop after so many runs", least=1)

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        is_usable = start is not None and not has_cycle(start.successor)
        draft = start if is_usable else sweep_draft(problem, budget)
        if draft is None:
            return
        handle.offer(draft)
        if not rules_in_use(problem) <= self.rules:  # as a default warm start, it meets any problem
            return
        search = search_for(Costs(problem), budget.random())
        for run, _ in enumerate(handle.steps(), 1):
            heat = self.heat * _HEATS[(run - 1) % len(_HEATS)]
            draft = search.anneal_all(handle.best or draft, self.sweeps, heat, budget)
            handle.offer(draft)
            if handle.best is None:
                first_layout(problem, budget, draft, whole=False)
            if run == self.runs:
                break
