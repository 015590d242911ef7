"""Layouts for a problem with candidate substations: they come from its likely cases."""

from dataclasses import replace

from wfcr.core.judge.findings import Step
from wfcr.core.problem.cases import Case
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress


def case_budget(case: Case, budget: Budget) -> Budget:
    """A budget for the case, whose better layouts are offered to the job."""
    progress = budget.progress
    own = Progress(case.problem, progress.gap, progress.started, progress.deadline)
    if (start := case.lower(progress.layout)) is not None:
        own.offer(start, "start")

    def pass_on(step: Step) -> None:
        if step.source and own.layout is not None:
            progress.offer(case.lift(own.layout), step.source)

    own.on_change = pass_on
    return replace(budget, progress=own)
