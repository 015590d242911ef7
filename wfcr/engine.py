"""What you need to add a cut, a branching rule or a primal heuristic to the exact method."""

from wfcr.solvers.branch_cut.parts.plugin import BranchingRule, PrimalHeuristic, Separator
from wfcr.solvers.branch_cut.parts.point import Cut, Point

__all__ = ["BranchingRule", "Cut", "Point", "PrimalHeuristic", "Separator"]
