"""Looks after a proof: resumes it, saves it, lends it a cluster and certifies it."""

import contextlib
import math
import os
import threading
import time
import warnings
from collections.abc import Iterator
from typing import Any

from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.support.dask_client import connect
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.write.files import ensure_writable
from wfcr.solvers.branch_cut.node import Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof import dask_workers as cluster
from wfcr.solvers.proof.certificate import TreeRecord, refuse_uncovered, refutation_on_any_way
from wfcr.solvers.proof.checkpoint import heading_of, read_checkpoint, write_checkpoint
from wfcr.solvers.proof.plan import Plan
from wfcr.solvers.proof.workers import Crew

NO_CERTIFICATE = "there is no certificate"
SAVE_SECONDS = 15.0
_KEEP_SECONDS = 2.0  # so often, the node in hand is packed for a checkpoint


class Keeper:
    """Making one checks the files, and changes none."""

    def __init__(
        self, problem: Problem, checkpoint: str | None, certificate: str | None, scheduler: str | None
    ) -> None:
        self._problem = problem
        self._checkpoint, self._certificate, self._scheduler = checkpoint, certificate, scheduler
        if certificate:
            refuse_uncovered(problem)
        for path in filter(None, (checkpoint, certificate)):
            ensure_writable(path)
        if checkpoint and certificate and os.path.realpath(checkpoint) == os.path.realpath(certificate):
            raise InputError(f"{checkpoint}: the checkpoint and the certificate need a file each")
        self._saved = saved = read_checkpoint(checkpoint, problem) if checkpoint else None
        if certificate and saved and not saved.record:
            raise InputError(f"{checkpoint}: this search began without a certificate, so it can't give one")
        self.record = saved.record if saved else TreeRecord() if certificate else None
        self._search: Search | None = None
        self._client: Any = None
        self._kept = time.monotonic()

    @contextlib.contextmanager
    def job(self, budget: Budget) -> Iterator[None]:
        """Round the whole method."""
        if self._saved and self._saved.layout:
            budget.progress.offer(self._saved.layout, "checkpoint")
        with contextlib.ExitStack() as stack:
            if self._scheduler:
                self._client = connect(self._scheduler, min(10, max(1, budget.remaining)))
                stack.callback(self._client.close, 2)
            try:
                yield
                if self._certificate and budget.progress.status == "infeasible":
                    self._refute_other_ways(budget)
            finally:
                self._certify(budget.progress)

    def _refute_other_ways(self, budget: Budget) -> None:
        """The verifier accepts "infeasible" only if no other ways round the outlines could help."""
        if self._problem.links.has_untried_ways and (tree := refutation_on_any_way(self._problem, budget)):
            self.record, self._search = tree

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
            saved, enough = saved.in_money(search), search.enough(cutoff)
            if (saved.gap or 0) > search.gap and saved.closed_bound < enough * (
                1 - math.copysign(1e-9, enough)
            ):
                message = f"{self._checkpoint} was made with a wider gap, so the search begins again"
                warnings.warn(message, InputWarning, stacklevel=1)
                self.record, saved = self.record and TreeRecord(), None
            else:
                search.resume(saved.nodes, closed_bound=saved.closed_bound)
        if self.record:
            self.record.has_simple_bound = has_simple_bound
            self.record.follow(search)
        self._search, self._saved = search, None
        self._heading = heading_of(search, plan) if self._checkpoint else {}
        return saved is not None

    def after_round(self, node: Node) -> None:
        if self._checkpoint and self._search and time.monotonic() > self._kept + _KEEP_SECONDS:
            self._search.keep(node)
            self._kept = time.monotonic()

    @contextlib.contextmanager
    def searching(self, crew: Crew) -> Iterator[None]:
        ended = threading.Event()

        def save_often() -> None:
            while not ended.wait(SAVE_SECONDS):
                self._save(crew)

        self._save(crew)
        (saver := threading.Thread(target=save_often, daemon=True)).start()
        try:
            with cluster.joined(self._client, crew) if self._client else contextlib.nullcontext():
                yield
        finally:
            crew.stop()
            ended.set()
            saver.join()
            self._save(crew)

    def _save(self, crew: Crew) -> None:
        try:
            if self._checkpoint:
                write_checkpoint(
                    self._checkpoint, self._heading, crew.search, crew.budget.progress, self.record
                )
        except InputError as error:  # a full disk must not end the proof
            warnings.warn(str(error), RuntimeWarning, stacklevel=1)
