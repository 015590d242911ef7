"""What each case of a study hands on to the next."""

import math
from dataclasses import dataclass, field

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.grades import grades_of
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.lp.pool import Pools


@dataclass
class Inheritance:
    """The cuts, layouts and bound that the cases of a study share.

    With ``narrows``, every case is one farm with more rules, and ``floor`` is a bound for the next.

    ``layouts`` collects every valid layout that the present case meets.
    """

    narrows: bool = False
    floor: float = -math.inf
    layouts: list[Layout] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.pools = Pools(keeps_ways=self.narrows)
        self._caches: dict[object, CoefficientCache] = {}

    def cache_for(self, problem: Problem) -> CoefficientCache:
        """Coefficients hold only for the powers and loads that they were learned on."""
        kind = problem.units.tobytes(), frozenset(grades_of(problem).load.tolist())
        return self._caches.setdefault(kind, CoefficientCache())
