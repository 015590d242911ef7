"""The running record of a job: its best layout, its bound and their history."""

import math
import threading
import time
from collections.abc import Callable

from wfcr.core.judge.check import Verdict, check
from wfcr.core.judge.findings import GAP_MARGIN, SMALLEST_GAP, USUAL_GAP, Findings, Step, relative_gap
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.tally import Tally
from wfcr.core.support.tolerances import ROUNDING

FAILURE = "the method failed"
_ROUNDING = 1e-6  # of a layout's cost; a solver's bound may pass it by so much
_LEAST_GAIN = 1e-12  # of the cost
_NO_FLOOR = -1e19  # as solvers write minus infinity
_THINNING = 1.01  # steps of the bound alone are kept at one per 1% of the run, so a long trace stays short


class Progress:
    """Methods report here as they go, so that a run can end at any moment and lose nothing."""

    def __init__(
        self,
        problem: Problem,
        gap: float = USUAL_GAP,
        started: float | None = None,
        deadline: float = math.inf,
    ) -> None:
        self.problem = problem
        self.gap = max(gap, SMALLEST_GAP)
        self.started = time.monotonic() if started is None else started
        self.deadline = deadline  # of the whole job; a stage has its own, in its budget
        self.bound: float | None = None
        self.iterations = 0
        self.unit = "iterations"
        self.message = ""
        self.refutation = ""  # why the method's bounds are no longer believed
        self.trace: list[Step] = []
        self.improvements = 0  # of the layout
        self.tally = Tally()
        self.draft: Layout | None = None  # the last invalid layout offered: a start for the next method
        self.on_change: Callable[[Step], None] = lambda step: None
        self.on_save: Callable[[], None] = lambda: None
        self.on_valid: Callable[[Layout], None] = lambda layout: None  # sees the poorer ones too
        self.mend: Callable[[Layout], Layout | None] = lambda layout: None  # a second chance for a draft
        # Only a user's own terms can make a cost negative.
        has_users_costs = problem.constraints is not None and problem.constraints.has_costs
        self._floor = _NO_FLOOR if has_users_costs else 0.0
        self._lock = threading.RLock()
        # One attribute, so that an interrupt can't part a layout from its verdict.
        self._best: tuple[Layout, Verdict] | None = None

    @property
    def layout(self) -> Layout | None:
        return self._best[0] if self._best else None

    @property
    def cost(self) -> float:
        return self._best[1].cost if self._best else math.inf

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.started

    @property
    def status(self) -> str:
        if self._best is None:
            return "infeasible" if self.bound == math.inf else "unknown"
        gap = relative_gap(self.cost, self.bound)
        return "optimal" if gap is not None and gap <= self.gap * GAP_MARGIN else "feasible"

    @property
    def settled(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def offer(self, layout: Layout, source: str) -> float:
        """Check the layout and keep it if it is the best yet. Return its cost, infinite if invalid."""
        verdict = check(self.problem, layout)
        if verdict.faults and (mended := self.mend(layout)) is not None:
            layout = mended
            verdict = check(self.problem, mended)
        with self._lock:
            if verdict.cost + _LEAST_GAIN * abs(verdict.cost) < self.cost:
                self._best = layout, verdict
                self.improvements += 1
                self._hold_against_layout(self.bound)
                self.trace.append(self._step(source))
                self.on_change(self.trace[-1])
            elif verdict.faults:
                self.draft = layout
        if not verdict.faults:
            self.on_valid(layout)
        return verdict.cost

    def raise_bound(self, bound: float) -> None:
        """Record a lower bound that holds for the whole problem; infinity proves it infeasible."""
        with self._lock:
            self._hold_against_layout(bound)
            if self.refutation:
                return
            bound = min(float(bound), self.cost)
            if bound >= self._floor and (self.bound is None or bound > self.bound):
                self.bound = bound
                self._trace_bound()

    def save(self) -> None:
        """Bring the job's result file up to date, if it has one."""
        with self._lock:
            self.on_save()

    def refute_bounds(self, cause: str) -> None:
        """Discard every bound of this run, the later ones too: a method that gave a false one has failed."""
        with self._lock:
            self.refutation = self.refutation or cause
            self.bound = None
            self.tally.figures |= dict.fromkeys({"lp_bound", "root_bound"} & self.tally.figures.keys())
            self.trace = [step._replace(bound=None) for step in self.trace if step.source]

    def _trace_bound(self) -> None:
        step = self._step("")
        follows_a_bound = len(self.trace) > 1 and not self.trace[-1].source
        if follows_a_bound and step.seconds < _THINNING * self.trace[-2].seconds:
            self.trace.pop()
        self.trace.append(step)
        self.on_change(step)

    def findings(self) -> Findings:
        """The run as it stands."""
        layout, verdict = self._best or (None, Verdict([]))
        now = self._step("")
        return Findings(
            self.problem,
            self.status,
            cost=verdict.cost if layout else None,
            bound=now.bound,
            seconds=now.seconds,
            layout=layout,
            links=verdict.links,
            cost_parts=verdict.cost_parts,
            variables=verdict.variables,
            trace=list(self.trace),
            iterations=self.iterations,
            statistics=self.tally.statistics(now.seconds),
            message=f"{FAILURE}: {self.refutation}" if self.refutation else self.message,
        )

    def _hold_against_layout(self, bound: float | None) -> None:
        cost = self.cost
        if bound is not None and bound > cost + _ROUNDING * abs(cost) + ROUNDING:
            self.refute_bounds(
                f"its bound of {bound:,.2f} lay above a valid layout of {cost:,.2f}, and was discarded"
            )

    def _step(self, source: str) -> Step:
        cost = self.cost
        bound = None if self.bound in (None, math.inf) else min(self.bound or 0.0, cost)
        return Step(self.seconds, cost if cost < math.inf else None, bound, source)
