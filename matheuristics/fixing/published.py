"""The matheuristics as their papers have them: on the relaxed flow model, whose solutions may be
disconnected.

Fischetti and Pisinger (2018), sections 3.2 and 3.4; Piona and Benini (2018), section 4.
"""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from wfcr.core.problem.layout import Layout, branch_roots
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.errors import InputError
from wfcr.matheuristics.fixing.refiner import NODES_A_SECOND, Matheuristic
from wfcr.solvers.milp.crossing_loop import CrossingLoop
from wfcr.solvers.milp.model_search import flow_loop, prove_with
from wfcr.solvers.milp.program import SumRow

_FIXED_SHARE = 0.5
_STRINGS_SPAN, _SWEEP_SPAN = 3, 0.3
_SWEEP_STEP, _SWEEP_JITTER = 5, 2
_START_STEPS = 3  # so many times a step's time is the solver's own, for its first solution


def whole_scheme(
    problem: Problem,
    budget: Budget,
    method: Matheuristic,
    start: Layout | None,
    restarts: int,
    random_turns: int,
) -> None:
    if (search := ValueSearch.make(problem, budget, method)) is None:
        return
    for restart in range(restarts):
        if not budget.expired and search.begin(None if restart else start):
            for rule, turns in (("random", random_turns), ("strings", None), ("sweep", None)):
                search.follow(rule, itertools.islice(budget.steps(), turns))
    if not budget.expired and (loop := flow_loop(problem, budget, method.solver_setup())) is not None:
        prove_with(loop, budget, budget.progress.layout, "flow", 5 * method.step_time)


def hard_fixing(
    problem: Problem,
    budget: Budget,
    method: Matheuristic,
    start: Layout | None,
    rule: object,
    size: int | None,
) -> None:
    if not isinstance(rule, str) or size is not None:
        raise InputError("as published, hard-fixing has the papers' own rules and sizes")
    if (search := ValueSearch.make(problem, budget, method)) is not None and search.begin(start):
        search.follow(rule, budget.steps(), endless=True)


def local_branching(
    problem: Problem,
    budget: Budget,
    method: Matheuristic,
    start: Layout | None,
    form: str,
    radii: Iterable[int],
) -> None:
    """The radius grows at every step, gain or not."""
    if (search := ValueSearch.make(problem, budget, method)) is not None and search.begin(start):
        for _, radius in zip(budget.steps(), itertools.cycle(radii), strict=False):
            fixed = search.agreed() if form.endswith("rins") else np.zeros(problem.turbine_count, dtype=bool)
            search.step(fixed, form, radius // 2 if form.startswith("symmetric") else radius)


class ValueSearch:
    """Holds a solution of the relaxed model, and the one before it."""

    def __init__(self, problem: Problem, loop: CrossingLoop, budget: Budget, method: Matheuristic) -> None:
        self._problem, self._loop, self._budget, self._random = problem, loop, budget, budget.random()
        self._step_time, self._first_gain = method.step_time, method.published == "fischetti-pisinger"
        self._values: Floats | None = None
        self._before: Ints = np.arange(problem.turbine_count)

    @classmethod
    def make(cls, problem: Problem, budget: Budget, method: Matheuristic) -> "ValueSearch | None":
        relax = "paper" if method.published == "fischetti-pisinger" else "flow"
        loop = flow_loop(problem, budget, method.solver_setup(), relax)
        return None if loop is None else cls(problem, loop, budget, method)

    @property
    def successor(self) -> Ints:
        """A turbine without a link has itself."""
        assert self._values is not None
        successor = np.arange(self._problem.turbine_count)
        for tail, head in self._loop.compiled.built(self._values)[0]:
            successor[tail] = head
        return successor

    def begin(self, start: Layout | None) -> bool:
        """From the start; or else from the solver's first solution, for Fischetti and Pisinger at random
        costs.
        """
        compiled = self._loop.compiled
        self._values, program, true_cost = compiled.values_of(start), compiled.program, compiled.program.cost
        if self._first_gain:
            is_slack = np.isin(np.arange(len(true_cost)), program.columns(compiled.model.lost.values()))
            program.cost = true_cost * is_slack
            program.cost[compiled.arc_columns] = self._random.uniform(0, 1000, len(compiled.arcs))
        seconds = _START_STEPS * self._step_time
        try:
            while self._values is None and not self._budget.expired:
                task = self._loop.task(self._part(seconds), 1e-4)
                self._values = self._loop.solve(
                    task, self._offerer("relaxed"), first_gain=self._first_gain
                ).values
                seconds *= 2
        finally:
            program.cost = true_cost
        return self._values is not None

    def follow(self, rule: str, steps: Iterable[object], endless: bool = False) -> None:
        """STRINGS and SWEEP end when they have been round the farm without a gain, unless ``endless``."""
        choices = (
            {"strings": self._strings, "sweep": self._sweep}[rule](endless)
            if rule in ("strings", "sweep")
            else None
        )
        for _ in steps:
            if (fixed := self._drawn(rule) if choices is None else next(choices, None)) is None:
                return
            self._gained = self.step(fixed, rule)

    def step(self, fixed: Bools, source: str, most_changes: int | None = None) -> bool:
        """Fix the links of these turbines, close the arcs that cross them, and solve.

        Return whether it gained.
        """
        problem, compiled, successor = self._problem, self._loop.compiled, self.successor
        (tails, heads), linked = compiled.arcs.T, successor != np.arange(len(successor))
        open_links, in_use = np.ones(problem.links.length.shape, dtype=bool), successor[tails] == heads
        for turbine in np.flatnonzero(fixed & linked).tolist():
            open_links[turbine] = False
            if problem.crossing_price is None:
                open_links &= ~problem.links.crossed_by(turbine, int(successor[turbine]))
        task = self._loop.task(self._part(self._step_time), 1e-4, open_links[tails, heads] | in_use)
        task.start, task.lower[compiled.arc_columns[in_use & fixed[tails]]] = self._values, 1
        if most_changes is not None:
            task.extra_rows.append(
                SumRow(compiled.arc_columns[in_use], in_use.sum() - most_changes, math.inf)
            )
        found = self._loop.solve(task, self._offerer(source), first_gain=self._first_gain).values
        if gained := found is not None and found is not self._values:
            self._values, self._before = found, successor
        return gained

    def agreed(self) -> Bools:
        return self.successor == self._before

    def _drawn(self, rule: str) -> Bools:
        n, chance = self._problem.turbine_count, np.array(_FIXED_SHARE)
        if rule == "distance":  # the nearer to a substation, the likelier to stay
            chance = (
                1 - (self._problem.links.unrestricted_length[:, n:].min(axis=1).argsort().argsort() + 0.5) / n
            )
        return (self._random.random(n) < chance) & (self.agreed() if rule == "rins" else True)

    def _strings(self, endless: bool) -> Iterator[Bools]:
        seed = failures = 0
        while True:
            successor, n = self.successor, self._problem.turbine_count
            roots = np.flatnonzero(successor >= n)
            if failures >= max(1, len(roots)) and not endless:
                return
            roots = roots[np.lexsort((self._angles(roots, successor[roots]), successor[roots]))]
            yield np.isin(branch_roots(successor), np.roll(roots, -seed)[_STRINGS_SPAN + 1 :])
            seed, failures = (seed, 0) if self._gained else (seed + 1, failures + 1)

    def _sweep(self, endless: bool) -> Iterator[Bools]:
        n = self._problem.turbine_count
        home = n + self._problem.links.unrestricted_length[:, n:].argmin(axis=1)
        order, seed, moved = (
            np.lexsort((self._angles(np.arange(n), home), home)),
            int(self._random.integers(n)),
            0,
        )
        while endless or moved < n:
            sector = np.roll(order, -seed)[: math.ceil(_SWEEP_SPAN * n)]
            yield ~np.isin(np.arange(n), sector) & ~np.isin(self.successor, sector)
            shift = (
                int(self._random.integers(-_SWEEP_JITTER, _SWEEP_JITTER + 1)) if self._gained else _SWEEP_STEP
            )
            seed, moved = seed + shift, 0 if self._gained else moved + _SWEEP_STEP

    def _angles(self, turbines: Ints, substations: Ints) -> Floats:
        return np.arctan2(*(self._problem.nodes[turbines] - self._problem.nodes[substations]).T)

    def _part(self, seconds: float) -> Budget:
        budget = replace(self._budget, seed=int(self._random.integers(2**30)))
        return (
            budget.part(seconds)
            if budget.iterations is None
            else budget.part(iterations=math.ceil(seconds * NODES_A_SECOND))
        )

    def _offerer(self, source: str) -> "partial[float]":
        return partial(self._budget.progress.offer, source=source)
