"""The files of a proof: the checkpoint that it goes on from, and its certificate."""

import contextlib
import math
import os
import threading
import time
import warnings
from collections.abc import Iterator

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.support.errors import InputError, InputWarning, PluginError
from wfcr.core.support.tolerances import ROUNDING
from wfcr.io.write.files import OutputFile, ensure_writable
from wfcr.solvers.branch_cut.parts.node import Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.certificate import TreeRecord, refuse_uncovered, refutation_on_any_way
from wfcr.solvers.proof.checkpoint import Checkpoint, heading_of, read_checkpoint, write_checkpoint
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.workers import Workers

NO_CERTIFICATE = "there is no certificate"
SAVE_SECONDS = 15.0
_KEEP_SECONDS = 2.0  # so often, the node in hand is packed for a checkpoint


class Persistence:
    """The checkpoint and the certificate of a job. Making one checks the files, and changes none."""

    def __init__(
        self, problem: Problem, checkpoint: str | None = None, certificate: str | None = None
    ) -> None:
        self._problem = problem
        self._checkpoint = checkpoint
        self._certificate = certificate
        self.are_wanted = bool(checkpoint or certificate)
        if certificate:
            refuse_uncovered(problem)
        for path in filter(None, (checkpoint, certificate)):
            ensure_writable(path)
        if checkpoint and certificate and os.path.realpath(checkpoint) == os.path.realpath(certificate):
            raise InputError(f"{checkpoint}: the checkpoint and the certificate need a file each")
        saved = read_checkpoint(checkpoint, problem) if checkpoint else None
        self._saved = saved
        if certificate and saved and not saved.record:
            raise InputError(f"{checkpoint}: this search began without a certificate, so it can't give one")
        self.record = TreeRecord() if certificate else None
        if saved:
            self.record = saved.record
        self._search: Search | None = None
        self._flaw = ""  # why the saved tree can't be used
        self._file = OutputFile(checkpoint) if checkpoint else None
        self._kept = time.monotonic()

    @contextlib.contextmanager
    def job(self, budget: Budget) -> Iterator[None]:
        """Round the whole method."""
        if self._saved:
            self._take_up(self._saved, budget.progress)
        try:
            yield
            if self._certificate and budget.progress.status == "infeasible":
                self._refute_other_ways(budget)
        finally:
            self._certify(budget.progress)

    def _take_up(self, saved: Checkpoint, progress: Progress) -> None:
        """The bound comes first, so that the result file is never written without it."""
        cost = math.inf if saved.layout is None else check(self._problem, saved.layout).cost
        self._flaw = _flaw(saved, cost, progress.gap)
        if not self._flaw and saved.bound < math.inf:  # "infeasible" is for the search to say again
            progress.raise_bound(saved.bound)
        if saved.layout:
            progress.offer(saved.layout, "checkpoint")
        progress.save()

    def vet(self, separators: list[str], debug_layout: Layout | None) -> None:
        """A saved tree rests on the cuts of the user's separators, so these must stay, in their order."""
        earlier = self._saved.separators if self._saved and not self._saved.is_refuted else []
        if separators[: len(earlier)] != earlier:
            raise InputError(
                f"{self._checkpoint}: this search rests on the cuts of {', '.join(earlier)}; "
                "give these plug-ins first, or name another file"
            )
        if not (self._saved and earlier and debug_layout):
            return
        if self._saved.held_against != debug_layout.pairs.tolist():
            raise InputError(
                f"{self._checkpoint}: this search rests on cuts that were not held against the debug layout, "
                "and has dropped some since; name another file"
            )

    def _refute_other_ways(self, budget: Budget) -> None:
        """The verifier accepts "infeasible" only if no other ways round the outlines could help."""
        if self._problem.links.has_untried_ways and (
            refutation := refutation_on_any_way(self._problem, budget)
        ):
            self.record, self._search = refutation

    def _certify(self, progress: Progress) -> None:
        # A resumed run that never reached its search must leave the earlier certificate alone.
        if self._certificate and self.record and (self._search or not self._saved):
            try:
                self.record.write(self._problem, self._search, self._certificate)
            except InputError as error:  # a full disk must not cost the result
                progress.message = f"{NO_CERTIFICATE}: {error}"
                warnings.warn(progress.message, RuntimeWarning, stacklevel=1)

    @property
    def by_cases(self) -> bool:
        """A search goes on as it began."""
        return self._saved is None or self._saved.by_cases

    def begin(self, search: Search, plan: Plan, cutoff: float) -> bool:
        """Return whether the search goes on from saved nodes."""
        search.cut_off(cutoff)
        has_simple_bound = self.record is not None and self.record.has_simple_bound
        if (saved := self._saved) is not None:
            if not saved.fits(search):
                raise InputError(
                    f"{self._checkpoint}: another release wrote this checkpoint; finish it there"
                )
            saved = saved.in_money(search)
            if flaw := self._flaw or _wider_gap(saved, cutoff, search.gap):
                warnings.warn(
                    f"{self._checkpoint} {flaw}, so the search begins again", InputWarning, stacklevel=1
                )
                self.record = self.record and TreeRecord()
                saved = None
            else:
                search.resume(saved.nodes, closed_bound=saved.closed_bound)
        if self.record:
            self.record.has_simple_bound = has_simple_bound
            self.record.follow(search)
        self._search = search
        self._saved = None
        self._heading = heading_of(search, plan) if self._checkpoint else {}
        return saved is not None

    def after_round(self, node: Node) -> None:
        """Now and then keep the node's LP, so that a checkpoint loses little of a long node."""
        if self._checkpoint and self._search and time.monotonic() > self._kept + _KEEP_SECONDS:
            self._search.keep(node)
            self._kept = time.monotonic()

    @contextlib.contextmanager
    def saving(self, workers: Workers, progress: Progress) -> Iterator[None]:
        """Round the search."""
        ended = threading.Event()

        def save_often() -> None:
            while not ended.wait(SAVE_SECONDS):
                self._save(progress)

        self._save(progress)
        saver = threading.Thread(target=save_often, daemon=True)
        if self._checkpoint:
            saver.start()
        try:
            yield
        except PluginError as error:
            if error.is_false_cut:
                progress.refute_bounds(str(error))
            raise
        finally:
            workers.stop()
            ended.set()
            if self._checkpoint:
                saver.join()
            self._save(progress)

    def _save(self, progress: Progress) -> None:
        try:
            if self._file and self._search:
                write_checkpoint(self._file, self._heading, self._search, progress, self.record)
        except InputError as error:  # a full disk must not end the proof
            warnings.warn(str(error), RuntimeWarning, stacklevel=1)


def _flaw(saved: Checkpoint, cost: float, gap: float) -> str:
    """``cost`` is that of the saved layout today."""
    if saved.is_refuted:
        return "holds a bound that proved false"
    if saved.layout is not None and cost == math.inf:
        return "rests on a layout that crosses cables at a node"
    return "" if saved.gap is None else _wider_gap(saved, cost, gap)


def _wider_gap(saved: Checkpoint, cutoff: float, gap: float) -> str:
    enough = cutoff - gap * abs(cutoff) if cutoff < math.inf else cutoff
    is_short = saved.closed_bound < enough * (1 - math.copysign(ROUNDING, enough))
    return "was made with a wider gap" if (saved.gap or 0) > gap and is_short else ""
