"""What a run found."""

from dataclasses import dataclass, field
from typing import NamedTuple

from wfcr.core.judge.bill import Link
from wfcr.core.judge.lost_energy import lost_energy
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Given
from wfcr.core.support.statistics import Statistics

SMALLEST_GAP = 1e-8  # a gap below this is rounding
USUAL_GAP = 1e-4
GAP_MARGIN = 1 + 1e-6  # times the gap that was asked for is still within it
UNSOLVED = "not solved"  # the status of a farm that is only drawn
GIVEN = "evaluate"  # the method of a layout that the user brought


class Step(NamedTuple):
    """A point of the trace. ``source`` names what found the layout, and is empty if only the bound rose."""

    seconds: float
    cost: float | None
    bound: float | None
    source: str


def relative_gap(cost: float | None, bound: float | None) -> float | None:
    """The share of the cost that the bound leaves open; None without both."""
    if cost is None or bound is None:
        return None
    return max(0.0, cost - bound) / abs(cost) if cost else float(bound < -SMALLEST_GAP)


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """A run's layout, bound and record, without the means to draw or save them.

    ``status`` is optimal, feasible, infeasible (proved) or unknown.

    ``bound`` is None unless it holds for the whole problem as posed.
    """

    problem: Problem
    status: str
    cost: float | None = None
    bound: float | None = None
    seconds: float = 0.0
    layout: Layout | None = None
    links: list[Link] = field(default_factory=list)
    cost_parts: dict[str, float] = field(default_factory=dict)
    trace: list[Step] = field(default_factory=list)
    iterations: int = 0
    message: str = ""
    interrupted: bool = False
    method: str = ""
    options: dict[str, Given] = field(default_factory=dict)
    seed: int = 0
    versions: dict[str, str] = field(default_factory=dict)
    variables: dict[str, float] = field(default_factory=dict)
    faults: tuple[str, ...] = ()  # what the check holds against a result that was read from a file
    statistics: Statistics = field(default_factory=Statistics)

    @property
    def gap(self) -> float | None:
        return relative_gap(self.cost, self.bound)

    @property
    def built(self) -> list[str]:
        senders = {link.source for link in self.links if link.load}
        return [name for name in self.problem.turbine_names if name in senders]

    @property
    def net_value(self) -> float | None:
        choice = self.problem.site_choice
        if choice is None or self.problem.turbine_values is None or self.cost is None:
            return None
        return float(choice.values[choice.is_preferred].sum()) - self.cost

    @property
    def lost_energy(self) -> float | None:
        names = {cable.name for cable in self.problem.cables}
        are_cables_known = all(link.cable in names for link in self.links)
        if self.problem.risk is None or not self.links or not are_cables_known:
            return None
        return sum(lost_energy(self.problem, self.links))
