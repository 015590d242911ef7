"""How a problem is proved: its stages, and where their layouts come from."""

from collections.abc import Sequence

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.stage import Stage
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.cuts.string_templates import TemplateShelf


class Plan:
    """This one has a single stage, and supplies no layouts. The bounding stages of any come first.

    Another process makes the same plan from its class and the two arguments.
    """

    def __init__(self, problem: Problem, by_cases: bool = False) -> None:
        self.problem, self.by_cases, self.shelf = problem, by_cases, TemplateShelf()
        self.stages: Sequence[Stage] = [Stage(problem)]

    def begin(self, budget: Budget, start: Layout | None) -> None:
        """Find a first layout. Later ones go to this budget's progress too."""

    def likeliest(self) -> Sequence[int]:
        """The stages to begin with."""
        return range(len(self.stages))

    def improve(self, stage: int, effort: float, link_use: Floats) -> None:
        """Seek layouts for a share of the effort spent on a stage. ``link_use`` is its LP's solution."""

    def seek(self, stage: int, link_use: Floats) -> None:
        """One turn of each source of layouts, for a worker with nothing else to do."""

    def follow(self, stage: int, link_use: Floats) -> None:
        """Seek a layout close to a solution that is nearly one."""
