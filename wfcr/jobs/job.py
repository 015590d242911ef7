"""One call of `solve`: its input checked, its methods chained, and its result kept safe."""

import contextlib
import dataclasses
import math
import os
import time
import warnings
from collections.abc import Callable, Mapping
from functools import partial

from threadpoolctl import threadpool_limits

from wfcr.core.judge.check import check
from wfcr.core.judge.findings import USUAL_GAP, Step
from wfcr.core.problem.counting import too_little_room, why_infeasible
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.searched import in_fewest_units, refuse_fine_units
from wfcr.core.rules.definitions import rules_in_use
from wfcr.core.rules.rule import Rule
from wfcr.core.rules.tightening import tightened
from wfcr.core.run.budget import Budget, usable_cores
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Method
from wfcr.core.run.progress import FAILURE, Progress
from wfcr.core.support import clock
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError, InputWarning, PluginError, number, whole
from wfcr.core.support.text import without_folders
from wfcr.heuristics.bends.bending import Bender
from wfcr.io.conventions import FilePath
from wfcr.io.write.display import show_progress
from wfcr.io.write.files import stamp_of
from wfcr.io.write.result import versions
from wfcr.jobs.remarks import remarks_on, tight_limit, why_time_ran_out
from wfcr.jobs.running_file import RunningFile
from wfcr.jobs.start import start_layout, valid_layout
from wfcr.jobs.stored_options import stored_options
from wfcr.matheuristics.primal.infeasibility import explain
from wfcr.matheuristics.primal.repair import first_layout
from wfcr.methods import is_ours, make_method, refuse_other_rules
from wfcr.result import Result, as_result
from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.proof.checkpoint import is_checkpoint_of
from wfcr.solvers.proof.inheritance import Inheritance
from wfcr.solvers.proof.persistence import NO_CERTIFICATE

_OF_A_USERS_MODEL = "the status and bound hold for the model given, with its own constraints"
_WARM_START_SHARE = 0.25
_BOUND_SAVE_SECONDS = 30
_QUICK_CHECK = 300  # turbines; on a larger farm, checking a poor draft would overrun the time limit


class Job:
    """All input is checked when a job is made, before any time is spent."""

    def __init__(
        self,
        problem: Problem,
        method: object,
        options: Mapping[str, Given],
        time_limit: float | None = 60,
        gap: float = USUAL_GAP,
        threads: int | str = 1,
        seed: int = 0,
        iterations: int | None = None,
        start: object = None,
        warm_start: object = None,
        started: float | None = None,
    ) -> None:
        started = time.monotonic() if started is None else started
        if not isinstance(problem, Problem):
            raise InputError(f"solve needs a wfcr.Problem, such as wfcr.read gives, not {problem!r:.60}")
        given_method = make_method(method, options)
        self._method, problem, self._model_judges = given_method.fitted_to(problem)
        self._problem = problem
        self._needs = self._method.job_needs()
        refuse_other_rules(self._method, rules_in_use(problem))
        self._method.vet(_as_searched(problem, self._method))
        if time_limit in (None, math.inf):
            limit = None
        else:
            limit = number(time_limit, "the time limit", positive=True)
        gap = number(gap, "the gap")
        if gap >= 1:
            raise InputError(f"the gap is a fraction below 1, such as 0.01 for 1%, not {gap:g}")
        deadline = started + (limit or math.inf)
        budget = Budget(
            Progress(problem, gap, started, deadline),
            deadline,
            iterations=None if iterations is None else whole(iterations, "the number of iterations"),
            threads=usable_cores() if threads == "all" else whole(threads, "the number of threads"),
            seed=whole(seed, "the seed", least=0),
        )
        self._budget = dataclasses.replace(budget, engine=_engine_of(self._method, problem))
        self._start = None if start is None else start_layout(problem, start, deadline)
        first = warm_start or (self._method.first_method() if start is None else None)
        self._first = None if first in (None, "none") else make_method(first)
        if warm_start and self._first:
            refuse_other_rules(self._first, rules_in_use(problem) - {Rule.OWN_CONSTRAINTS})
            if isinstance(warm_start, str):
                warm_start = os.path.basename(warm_start)
            else:
                warm_start = {"method": self._first.name} | stored_options(self._first)
        self._settings: Document = {"time_limit": limit, "gap": gap, "threads": budget.threads}
        self._settings |= {"iterations": budget.iterations, "warm_start": warm_start}
        self._settings |= stored_options(given_method)

    def run(self, out: FilePath | None = None, verbose: bool = False) -> Result:
        """Search, keep the result file up to date, and warn of what the layout gives cause for."""
        file = None if out is None else RunningFile(out)
        if file:
            self._budget.progress.on_change = self._saver(file)
            self._budget.progress.on_save = lambda: file.save(self._result())
        result = self.search(verbose)
        if file:
            file.finish(result)
        self.is_saved = bool(file and file.is_current)
        for remark in remarks_on(result):
            warnings.warn(remark, InputWarning, stacklevel=3)
        return result

    def watch(self, see: Callable[[Result], None]) -> None:
        """Show each better layout, and each higher bound."""
        self._budget.progress.on_change = lambda _: see(self._result())

    def go_on_from(self, earlier: Result) -> None:
        """Set out from the layout and the bound of an earlier result of this very problem."""
        self._start = earlier.layout
        if earlier.layout is not None:
            self._first = None
            self._budget.progress.offer(earlier.layout, "start")
        if earlier.bound is not None:
            self._budget.progress.raise_bound(earlier.bound)

    def inherit(self, inheritance: Inheritance) -> Progress:
        """Make this a case of a study. Return its progress, for the study to show."""
        self._budget = dataclasses.replace(self._budget, inheritance=inheritance)
        if not self._needs.certificate:
            self._budget.progress.raise_bound(inheritance.floor)
        return self._budget.progress

    def search(self, verbose: bool = False) -> Result:
        """`run`, without a file and without remarks on the layout."""
        progress = self._budget.progress
        interrupted = False
        certificate = self._needs.certificate
        earlier_certificate = certificate and stamp_of(certificate)
        is_shown = verbose and not self._needs.prints_log
        display = show_progress(progress) if is_shown else contextlib.nullcontext()
        try:
            with display, threadpool_limits(1, "blas"), clock.until(self._budget.deadline):
                self._search()
        except clock.OutOfTime:
            if progress.layout is None and not progress.message:
                progress.message = why_time_ran_out(self._problem)
        except KeyboardInterrupt:
            interrupted = True
        except InputError:
            raise
        except PluginError as error:
            if error.is_false_cut:
                progress.refutation = ""  # the cut is the cause of any false bound that was seen before
                progress.refute_bounds(str(error))
            else:
                progress.message = f"{FAILURE}: {error}"
                warnings.warn(f"{progress.message}\n{error.trace}".rstrip(), RuntimeWarning, stacklevel=4)
        except Exception as error:
            progress.message = f"{FAILURE}: {type(error).__name__}: {error}"
            warnings.warn(progress.message, RuntimeWarning, stacklevel=4)
        if certificate and stamp_of(certificate) == earlier_certificate:
            self._say_why_not_certified()
        result = self._result(interrupted)
        if progress.refutation:
            warnings.warn(result.message, RuntimeWarning, stacklevel=4)
        return result

    def _say_why_not_certified(self) -> None:
        progress = self._budget.progress
        if progress.message.startswith(NO_CERTIFICATE):
            return
        if progress.status == "infeasible":
            cause = "the message shows by counting that there is no layout"
        else:
            cause = f"{'time ran out' if self._budget.expired else 'the run ended'} before the search began"
            progress.message = "; ".join(
                filter(None, [progress.message, f"no certificate is written: {cause}"])
            )
        warnings.warn(f"no certificate is written: {cause}", InputWarning, stacklevel=5)

    def _search(self) -> None:
        problem = self._problem
        budget = self._budget
        progress = self._budget.progress
        reason = too_little_room(problem)
        try:
            reason = reason or why_infeasible(problem)
            if reason is None:
                self._run_methods()
            else:
                progress.message = reason
                progress.raise_bound(math.inf)
        finally:
            if progress.status == "infeasible" and (not self._model_judges or problem.links.has_untried_ways):
                explain(problem, budget)
        if progress.layout is None and not progress.message:
            progress.message = self._why_no_layout()

    def _why_no_layout(self) -> str:
        problem = self._problem
        budget = self._budget
        if budget.progress.settled:
            return "no layout keeps all the rules"
        message = "no valid layout was found"
        if budget.expired:
            message += " before time ran out"
        is_quick = problem.turbine_count <= _QUICK_CHECK or not budget.expired
        if budget.progress.draft is not None and is_quick:
            fault = check(problem, budget.progress.draft).faults[0]
            message += f"; in the last attempt, {fault.message}{tight_limit(problem)}"
        return message

    def _run_methods(self) -> None:
        problem = _as_searched(self._problem, self._method)
        budget = self._budget
        progress = budget.progress
        if self._model_judges:
            progress.message = _OF_A_USERS_MODEL
        # A layout that the user's own model has not yet accepted must not become the result.
        early = budget.apart(problem).progress if self._model_judges else progress
        if problem.bends:
            progress.mend = partial(Bender(problem).mend, budget=budget)
        if self._start is not None:
            early.offer(self._start, "start")
        if self._first is not None:
            engine = _engine_of(self._first, problem)
            part = dataclasses.replace(budget.share(_WARM_START_SHARE), progress=early, engine=engine)
            if problem.chooses_turbines and Rule.TURBINE_CHOICE not in self._first.rules:
                first_layout(problem, part, self._start, whole=False)
            else:
                self._first.run(problem, self._start, Handle(part, self._first.name))
            progress.iterations = 0
            progress.tally.figures.clear()
        if self._needs.valid_start and self._first and problem.constraints and not progress.layout:
            first_layout(problem, budget.share(_WARM_START_SHARE), progress.draft, whole=True)
        if not progress.settled and not budget.expired:
            progress.tally.begin_search(progress.seconds)
            self._method.run(problem, early.layout or early.draft, Handle(budget, self._method.name))
        elif progress.layout is not None and not progress.settled:
            progress.message = f"time ran out before {self._method.name} began, so this is the start's layout"

    def _result(self, interrupted: bool = False) -> Result:
        run = {"method": self._method.name, "options": self._settings, "seed": self._budget.seed}
        found = self._budget.progress.findings()
        message = without_folders(found.message)
        return as_result(found, **run, versions=versions(), interrupted=interrupted, message=message)

    def _saver(self, file: RunningFile) -> Callable[[Step], None]:
        last_saved = 0.0

        def save(step: Step) -> None:
            nonlocal last_saved
            if step.source or (step.cost is not None and step.seconds > last_saved + _BOUND_SAVE_SECONDS):
                file.save(self._result())
                last_saved = step.seconds

        return save


def _engine_of(method: Method, problem: Problem) -> Configuration | None:
    """The configuration of the method's exact searches, with its debug layout read."""
    needs = method.job_needs()
    configuration = needs.engine
    if not isinstance(configuration, Configuration):
        return None
    for name in configuration.idle_names():
        warnings.warn(f"{name} has no effect on this problem", InputWarning, stacklevel=4)
    if needs.debug_layout is None:
        return configuration
    if not configuration.outside_names(Separator):
        warnings.warn(
            "debug_layout has no effect without a separator of your own", InputWarning, stacklevel=4
        )
    debug_layout = valid_layout(problem, needs.debug_layout, "the debug layout")
    return dataclasses.replace(configuration, debug_layout=debug_layout)


def _as_searched(problem: Problem, method: Method) -> Problem:
    """The same layouts at the same costs, in the form that is searched fastest."""
    needs = method.job_needs()
    if not needs.certificate:
        problem = tightened(problem)
        keeps_units = needs.users_units or not is_ours(method) or is_checkpoint_of(needs.checkpoint, problem)
        if not keeps_units:
            problem = in_fewest_units(problem)
    refuse_fine_units(problem)
    return problem
