"""What each case of a study hands on to the next."""

import math
from dataclasses import dataclass, field

from wfcr.core.problem.layout import Layout
from wfcr.solvers.branch_cut.cuts.string_coefficients import CoefficientCache
from wfcr.solvers.branch_cut.lp.pool import Pools


@dataclass
class Inheritance:
    """With ``narrows``, every case is one farm with more rules, and ``floor`` is a bound for the next.

    ``layouts`` collects every valid layout that the present case meets.
    """

    narrows: bool = False
    floor: float = -math.inf
    layouts: list[Layout] = field(default_factory=list)
    cache: CoefficientCache = field(default_factory=CoefficientCache)

    def __post_init__(self) -> None:
        self.pools = Pools(keeps_ways=self.narrows)
