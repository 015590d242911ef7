"""The primal heuristic for optional turbines: it settles the sites, and then seeks cables for them."""

import numpy as np

from wfcr.core.problem.built_farm import BuiltFarm, likely_sites, net_values
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.rebuild.searches import can_anneal_partition, search_for
from wfcr.heuristics.state.codings import repair
from wfcr.heuristics.state.cost import Costs
from wfcr.matheuristics.primal.repair import first_layout
from wfcr.matheuristics.primal.scheduled import ScaledHeuristic
from wfcr.solvers.branch_cut.parts.heuristic import WorkShare
from wfcr.solvers.branch_cut.parts.point import Point

_SETTING_UP = 3e-4  # the work of a turn before it anneals, for each site
_NOISE = 0.1  # in the share of a site that the LP builds
_WEIGHT_OF_WORTH = 0.3  # of a site's rank by its net value, beside that share
_HEAT = 0.3  # typical links
_PULL = 0.8  # typical links that a link costs more if the LP leaves it out
_FIRST_SECONDS = 1.0


class SiteRounding(ScaledHeuristic):
    """Builds the sites that the LP favours, and anneals their cables towards its solution."""

    def supports(self, problem: Problem) -> bool:
        return problem.chooses_turbines and not problem.bends

    def usual_share(self) -> WorkShare:
        return WorkShare(least=0.1, most=0.6, patience=2.0, head_start=-0.2, reward=0.5)

    def begin(self) -> None:
        budget = self.context.budget
        self.work += _SETTING_UP * self.problem.turbine_count
        if budget.progress.layout is None:
            _seek_first_layout(self.problem, budget, None)

    def is_ready(self, point: Point) -> bool:
        return point.link_use is not None

    def search(self, point: Point) -> list[Layout]:
        assert point.link_use is not None
        self.work += _SETTING_UP * self.problem.turbine_count
        built_share = 1 - point.link_use[:, -1]  # the last node is nowhere
        is_built = likely_sites(self.problem, self._scores(built_share), most=round(built_share.sum()))
        if is_built is None:
            return []
        farm = BuiltFarm(self.problem, is_built)
        budget = self.context.budget.apart(farm.problem)
        draft = self._annealed(farm, point.link_use[np.ix_(farm.turbines, farm.nodes)])
        if draft is None or budget.progress.offer(draft, self.name) == np.inf:
            _seek_first_layout(farm.problem, budget, draft)
        return [] if budget.progress.layout is None else [farm.lift(budget.progress.layout)]

    def _scores(self, built_share: Floats) -> Floats:
        """All are positive, since an LP that builds half of two rival sites still builds one turbine."""
        scores = 1 + built_share + self.random.uniform(-_NOISE, _NOISE, len(built_share))
        worth = net_values(self.problem)
        ranks = worth.argsort().argsort() / len(worth)
        return np.where(np.isfinite(worth), scores + _WEIGHT_OF_WORTH * ranks, -np.inf)

    def _annealed(self, farm: BuiltFarm, link_use: Floats) -> Layout | None:
        problem = farm.problem
        is_beyond_annealing = problem.shape is Shape.TREES and not can_anneal_partition(problem)
        if is_beyond_annealing or problem.chooses_substations or problem.turbine_count < 3:
            return None
        costs = Costs(problem)
        search = search_for(costs, self.random, None)
        start = Layout(repair(costs, link_use.argmax(axis=1)))
        free = search.next_part(start)
        layout = search.anneal(start, free, 1.0, _HEAT, self.context.budget, link_use, _PULL)
        self.work += search.work
        return layout


def _seek_first_layout(problem: Problem, budget: Budget, draft: Layout | None) -> None:
    """Briefly; but the clock must not end a run that is to repeat."""
    brief = budget if budget.iterations else budget.part(_FIRST_SECONDS)
    first_layout(problem, brief, draft, whole=False)
