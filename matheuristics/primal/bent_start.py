"""A first layout with bends, and routes that are annealed with a guess at each crossing's detour."""

import math

from wfcr.core.problem.free_crossings import without_crossing_rules
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.run.stage import Stage
from wfcr.core.support.arrays import Floats
from wfcr.heuristics.bends.bending import Bender
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.rebuild.branch_pool import BranchPool
from wfcr.heuristics.rebuild.searches import PartitionSearch, can_anneal_partition
from wfcr.heuristics.state.codings import rounded_at_random
from wfcr.heuristics.state.cost import Costs
from wfcr.matheuristics.primal.rebuilding import has_plain_rules
from wfcr.matheuristics.primal.repair import first_layout
from wfcr.matheuristics.primal.routes import Router
from wfcr.matheuristics.primal.turns import TURNS_OF_TREES, UNGUIDED
from wfcr.solvers.branch_cut.model import effort

_DETOUR_STEP = 0.025  # typical links
_ROUTING_STEPS = 5  # of PyVRP, for each turbine
_HEATS_OF_ROUTES = (0.15, 0.3, 0.1, 0.5)  # typical links
_FIRST_SWEEPS_OF_TREES = 0.5
_SWEEPS_AN_IDLE_TURN = 0.15  # more, after each turn in a row without a gain,
_MOST_SWEEPS_OF_TREES = 1.5  # up to these
_HEAT_AFTER_COMBINING = 0.06
_SWEEPS_AFTER_COMBINING = 0.2
_COVER_NODES = 3000
_NOISE = 0.02  # of the weights that PyVRP gets
_STRAIGHT_FIRST = 2.0  # seconds in which a straight layout is sought before any is bent
_FEW = 12  # turbines
# Shares of the time left:
_FOR_A_STRAIGHT_LAYOUT = 0.25
_FOR_FIRST_ROUTES = 0.3
_FOR_MENDING = 0.15
_FOR_THE_WHOLE_FARM = 0.5
_FOR_PYVRP = 0.4
_FOR_ANNEALING = 0.8


def first_bent_layout(problem: Problem, budget: Budget, start: Layout | None, whole: bool = False) -> None:
    """With ``whole``, go on to search the whole farm for one."""
    progress = budget.progress
    straight = Stage(problem.replace(bends=False), bounding=False, bent=problem)
    swept = sweep_draft(straight.view, budget)
    if swept is not None:
        brief = budget if budget.iterations else budget.part(_STRAIGHT_FIRST).share(_FOR_A_STRAIGHT_LAYOUT)
        straight_budget = straight.budget(brief)
        straight_cost = straight_budget.progress.offer(swept, "sweep")
        if straight_cost == math.inf and straight_budget.progress.layout is None:
            first_layout(straight.view, straight_budget, swept, whole=False)
    if progress.layout is None and swept is not None:
        progress.offer(straight.lift(swept), "sweep")
    if progress.layout is None and has_bent_routes(problem):
        BentRouter(problem, budget.share(_FOR_FIRST_ROUTES)).turn()
    for stage in (straight, Stage(without_crossing_rules(problem), bent=problem)):
        if progress.layout is None:
            share = _FOR_THE_WHOLE_FARM if whole else _FOR_MENDING
            first_layout(stage.view, stage.budget(budget.share(share)), stage.lower(start), whole)


def has_bent_routes(problem: Problem) -> bool:
    """Whether `BentRouter` can work on the problem, and it is large enough to pay."""
    can_anneal = problem.shape is not Shape.TREES or can_anneal_partition(problem)
    return problem.bends and can_anneal and problem.turbine_count > _FEW


class BentRouter:
    """Each turn finds routes that may cross, and bends them. ``work`` estimates its seconds."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self._budget = budget
        self._bender = Bender(problem)
        self._random = budget.random()
        relaxed = without_crossing_rules(problem)
        priced = relaxed.replace(crossing_price=_DETOUR_STEP * Costs(relaxed).typical_link)
        self._router = Router(priced, budget, will_bend=True)
        self._are_trees = problem.shape is Shape.TREES
        self._search = self._router.search
        self._pool: BranchPool | None = None
        if self._are_trees:
            self._pool = BranchPool(Costs(relaxed)) if has_plain_rules(relaxed) else None
            self._search = PartitionSearch(self._search.costs, self._random, self._pool)
        self._turbines = problem.turbine_count
        self._tried: set[bytes] = set()
        self._turns = 0
        self.idle_turns = 0  # in a row
        self._other_work = 0.0

    @property
    def work(self) -> float:
        return self._search.work + self._other_work

    def turn(self, link_use: Floats | None = None) -> None:
        """From the best layout; but after one such turn without a gain, from new routes of PyVRP.

        Trees are drawn towards the LP's solution ``link_use`` instead.
        """
        progress = self._budget.progress
        best = progress.layout
        cost = progress.cost
        has_just_idled = self.idle_turns % 2 == 1
        wants_new_routes = has_just_idled and self._search.takes_whole_farm and not self._are_trees
        if best is None or wants_new_routes:
            steps = _ROUTING_STEPS * self._turbines
            layout = self._router.route(steps, noise=_NOISE if self._turns else 0.0, share=_FOR_PYVRP)
            self._other_work += effort.of_routing(steps)
            self._bend(layout)
        else:
            layout = Layout(best.successor, best.ties)
        budget = self._budget.share(_FOR_ANNEALING)
        if self._are_trees:
            layout = self._annealed_trees(layout, link_use, budget)
        else:
            heat = _HEATS_OF_ROUTES[self._turns % len(_HEATS_OF_ROUTES)]
            layout = self._search.anneal_all(layout, 1.0, heat, budget)
        self._bend(layout)
        self._combine()
        self._turns += 1
        self.idle_turns = 0 if progress.cost < cost else self.idle_turns + 1

    def _annealed_trees(self, layout: Layout, link_use: Floats | None, budget: Budget) -> Layout:
        search = self._search
        sweeps = min(_MOST_SWEEPS_OF_TREES, _FIRST_SWEEPS_OF_TREES + _SWEEPS_AN_IDLE_TURN * self.idle_turns)
        if link_use is None:
            return search.anneal_all(layout, sweeps, UNGUIDED.heat, budget)
        turn = TURNS_OF_TREES[self._turns % len(TURNS_OF_TREES)]
        if turn.from_rounding and search.takes_whole_farm:
            layout = Layout(rounded_at_random(search.costs, link_use, self._random))
        free = search.next_part(layout)
        return search.anneal(layout, free, sweeps, turn.heat, budget, link_use, turn.pull)

    def _combine(self) -> None:
        """Bend the cheapest layout that can be made of the subtrees which annealing has met."""
        pool = self._pool
        progress = self._budget.progress
        if not pool or progress.layout is None:
            return
        pool.add_layout(progress.layout)
        layout = pool.cheapest(progress.cost, _COVER_NODES, self._budget)
        self._other_work += effort.of_partitioning(*pool.last_search)
        if layout is not None:
            self._bend(layout)
            # The pool is blind to crossings, and a cool run removes the dear ones.
            sweeps = _SWEEPS_AFTER_COMBINING
            self._bend(self._search.anneal_all(layout, sweeps, _HEAT_AFTER_COMBINING, self._budget))

    def _bend(self, layout: Layout) -> None:
        if (key := layout.successor.tobytes()) not in self._tried:
            self._tried.add(key)
            self._other_work += effort.of_bending(self._turbines)
            if (bent := self._bender.mend(layout, self._budget, thorough=False)) is not None:
                self._budget.progress.offer(bent, "routes")
