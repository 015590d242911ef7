"""Layouts of strings and rings: PyVRP's routes, and our own annealing."""

from dataclasses import replace

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget, new_seed
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method
from wfcr.core.run.options import option
from wfcr.heuristics.construct.sweep import sweep_draft
from wfcr.heuristics.construct.vehicle_routing import find_routes, plain_weights
from wfcr.heuristics.rebuild.searches import MOST_AT_ONCE, PartSearch, RouteSearch
from wfcr.heuristics.search.vns import Vns
from wfcr.heuristics.state.cost import Costs, PenalisedSearch
from wfcr.heuristics.state.searching import BestSoFar
from wfcr.heuristics.state.string_forms import layout_of_routes
from wfcr.heuristics.state.strings import Strings

_SHAKES_A_SWEEP = 30
_HEATS = (0.15, 0.3, 0.5)  # typical links
_RUNS_FROM_THE_BEST = 2  # between two runs of PyVRP
_NOISE = 0.05  # of the weights that PyVRP gets, from its third run on
_FIRST_RUN = 0.25  # of PyVRP's steps, so that there soon is a layout


class Routes(Method):
    """PyVRP's vehicle routes as strings or rings, annealed by a search that knows crossings and cables.

    On a branched problem it finds strings.
    """

    rules = PenalisedSearch.rules
    iteration = "a run of annealing; every third begins with a run of PyVRP"

    steps: int = option(1000, "of PyVRP's search in each run", least=1)
    shakes: int = option(30, "the length of a run of annealing; 30 is one step for each turbine")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        router = Router(problem, handle.budget)
        layout = start
        first_turn = 0 if start is None else 1
        for turn, _ in enumerate(handle.steps(), first_turn):
            cycle, run = divmod(turn, 1 + _RUNS_FROM_THE_BEST)
            if layout is None or not run:
                steps = self.steps if turn else int(_FIRST_RUN * self.steps)
                layout = router.route(steps, noise=_NOISE if cycle > 1 else 0.0)
                handle.offer(layout)
            elif problem.shape is not Shape.TREES:
                layout = handle.best or layout
            if self.shakes:
                heat = _HEATS[(cycle + max(0, run - 1)) % len(_HEATS)]
                layout = router.search.anneal_all(layout, self.shakes / _SHAKES_A_SWEEP, heat, handle.budget)
                handle.offer(layout)
                if handle.best is None or problem.limited_cables:
                    router.shake(layout, self.shakes)


class Router:
    """Finds routes, which may break rules. With ``will_bend``, links may cross at a price."""

    def __init__(self, problem: Problem, budget: Budget, will_bend: bool = False) -> None:
        self._budget = budget
        self._random = budget.random()
        self._costs = Costs(problem, will_bend)
        self.search: PartSearch = RouteSearch(self._costs, self._random)

    def route(self, steps: int, noise: float = 0.0, share: float = 0.5) -> Layout:
        """One run of PyVRP in a ``share`` of the time left, on weights off by the share ``noise``."""
        costs = self._costs
        n = self._costs.n
        if costs.problem.min_feeders and (swept := sweep_draft(costs.problem, self._budget)) is not None:
            return swept  # PyVRP can't be asked for more routes than it needs
        factor = 1 + noise * self._random.standard_normal(costs.length.shape)
        factor[:, :n] = (factor[:, :n] + factor[:, :n].T) / 2
        budget = replace(self._budget.share(share), seed=new_seed(self._random))
        routes = find_routes(costs, plain_weights(costs) * factor, budget, steps)
        return layout_of_routes(n, routes, [self._tie(route) for route in routes])

    def shake(self, layout: Layout, shakes: int) -> None:
        """Offer what single moves find: they mend more of a small farm's faults than annealing does."""
        if self._costs.n <= MOST_AT_ONCE:
            budget = replace(self._budget, iterations=shakes, seed=new_seed(self._random))
            iterations = budget.progress.iterations
            Vns().improve(Strings(self._costs, layout, self._random), budget, BestSoFar(budget, Routes.name))
            budget.progress.iterations = iterations

    def _tie(self, route: list[int]) -> int:
        """The place of its edge without load."""
        if self._costs.problem.shape is not Shape.RINGS:
            return len(route) - 2
        power = self._costs.units[route[1:-1]].cumsum()
        return int(abs(2 * power - power[-1]).argmin()) + 1
