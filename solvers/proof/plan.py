"""What the processes of one proof agree on."""

from dataclasses import dataclass

from wfcr.core.problem.problem import Problem
from wfcr.solvers.branch_cut.parts.configuration import Configuration


@dataclass(frozen=True)
class Plan:
    """The problem and the settings of a proof, as its workers get them.

    ``by_cases`` says whether each choice of candidates is a stage of its own.
    """

    problem: Problem
    configuration: Configuration
    by_cases: bool
    gap: float
    seed: int
