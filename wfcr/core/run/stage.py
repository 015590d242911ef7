"""A stage: a part of a job's problem, or a simpler form of it, that can be searched on its own."""

from dataclasses import dataclass
from functools import cached_property

from wfcr.core.judge.findings import Step
from wfcr.core.problem.cases import Case
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget

Choice = tuple[tuple[int, ...], tuple[int, ...] | None]  # substations, and cables unless all stay


@dataclass(eq=False)
class Stage:
    """One problem that a proof searches, with the way from its layouts to the job's.

    ``view`` is the job's problem, or a form of it without bends; a ``choice`` narrows that to one case.

    The stages that are ``bounding`` together hold every layout of the job, at no more than its cost. So
    the least of their bounds is the job's. The others only seek layouts. ``bent`` is the job's problem if
    it has bends.
    """

    view: Problem
    choice: Choice | None = None
    bounding: bool = True
    bent: Problem | None = None

    @cached_property
    def case(self) -> Case | None:
        return self.choice and Case(self.view, *self.choice)

    @property
    def problem(self) -> Problem:
        return self.case.problem if self.case else self.view

    @property
    def price(self) -> float:
        """What the choice adds to the cost of each of its layouts."""
        return self.case.price if self.case else 0.0

    def lift(self, layout: Layout) -> Layout:
        """The same layout in the job's terms. Its crossings are still to be bent away."""
        layout = self.case.lift(layout) if self.case else layout
        if self.bent is None or self.bounding or self.bent.links is self.view.links:
            return layout
        paths = {(a, b): self.view.links.path(a, b) for a, b in layout.pairs.tolist()}
        bends = {link: tuple(way[1:-1]) for link, way in paths.items() if way != self.bent.links.path(*link)}
        return Layout(layout.successor, layout.ties, bends)

    def lower(self, layout: Layout | None) -> Layout | None:
        """A layout of the job in the stage's terms; None if its case excludes it."""
        if self.case:
            return self.case.lower(layout)
        return Layout(layout.successor, layout.ties) if layout and self.bent else layout

    def budget(self, job: Budget) -> Budget:
        """A budget for the stage's own problem, whose better layouts are offered to the job."""
        if self.case is None and self.bent is None:
            return job
        progress = job.progress
        budget = job.apart(self.problem)
        stage_progress = budget.progress
        if (start := self.lower(progress.layout)) is not None:
            stage_progress.offer(start, "start")

        def pass_on(step: Step) -> None:
            is_better = stage_progress.cost + self.price < progress.cost
            if step.source and stage_progress.layout is not None and is_better:
                progress.offer(self.lift(stage_progress.layout), step.source)

        stage_progress.on_change = pass_on
        return budget
