"""Running a campaign's missing runs, on this machine or on a Dask cluster."""

import concurrent.futures
import contextlib
import hashlib
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import TYPE_CHECKING, TypeAlias

from wfcr.core.run.budget import usable_cores
from wfcr.core.support.dask_client import connect
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputError
from wfcr.studies.campaigns.campaign import Run
from wfcr.studies.campaigns.isolated_run import all_runs_stopped, run_isolated
from wfcr.studies.campaigns.store import Store

if TYPE_CHECKING:
    import distributed

_TABLE_SECONDS = 10

Future: TypeAlias = "concurrent.futures.Future[Document] | distributed.Future"
Ended = Iterator[tuple[Future, Run]]  # each run with its future, as they end
_NAME_LENGTH = 12  # hexadecimal digits
_LONGEST_CAUSE = 200  # letters


def pending_runs(runs: list[Run], store: Store, retry_failed: bool) -> list[Run]:
    """The runs that the store lacks, each once."""
    wanted = ("missing", "failed") if retry_failed else ("missing",)
    return list({run.key: run for run in runs if store.status(run.key) in wanted}.values())


def run_campaign(
    runs: list[Run], store: Store, scheduler: str | None, workers: int | None, on_done: Callable[[Run], None]
) -> None:
    """Store each run as it ends. Only orders and results travel, so workers need no shared disk.

    A fault of the cluster says nothing of a method, so its run stays missing.
    """
    running = _on_cluster(runs, store, scheduler) if scheduler else _on_this_machine(runs, workers)
    with running as ended:
        written = time.monotonic()
        for future, run in ended:
            if (outcome := _outcome(future, run)) is not None:
                store.save(run, outcome)
            on_done(run)
            if time.monotonic() > written + _TABLE_SECONDS:
                store.write_table()
                written = time.monotonic()


@contextlib.contextmanager
def _on_this_machine(runs: list[Run], workers: int | None) -> Iterator[Ended]:
    """Each run is a process of its own, so threads that only wait for them will do, and no port is opened."""
    threads = max(
        usable_cores() if run.order["threads"] == "all" else int(run.order["threads"]) for run in runs
    )
    if threads > usable_cores():
        raise InputError(f"a run asks for {threads} threads, and this machine has {usable_cores()} cores")
    pool = concurrent.futures.ThreadPoolExecutor(workers or usable_cores() // threads)
    try:
        futures = {pool.submit(run_isolated, run.order): run for run in runs}
        yield ((future, futures[future]) for future in concurrent.futures.as_completed(futures))
    finally:
        with all_runs_stopped():
            pool.shutdown(cancel_futures=True)


@contextlib.contextmanager
def _on_cluster(runs: list[Run], store: Store, scheduler: str) -> Iterator[Ended]:
    from distributed import as_completed

    with connect(scheduler) as client:
        name = "wfcr-" + hashlib.sha256(str(store.folder.resolve()).encode()).hexdigest()[:_NAME_LENGTH]
        try:
            futures = {_submit(client, run, f"{name}-{run.key}", store): run for run in runs}
            # Published runs outlive this client: if it is killed, the next one collects what ended meanwhile.
            client.publish_dataset(list(futures), name=name, override=True)
            yield ((future, futures[future]) for future in as_completed(list(futures), loop=client.loop))
        except (CancelledError, OSError):
            raise InputError(
                "the scheduler was lost or cancelled the runs; finished runs are stored, so run again"
            ) from None
        finally:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                client.unpublish_dataset(name)


def _submit(client: "distributed.Client", run: Run, key: str, store: Store) -> Future:
    again = f"-{uuid.uuid4().hex}" if store.status(run.key) == "failed" else ""
    return client.submit(run_isolated, run.order, key=key + again)


def _outcome(future: Future, run: Run) -> Document | None:
    try:
        return dict(future.result())
    except CancelledError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:_LONGEST_CAUSE]}"
        if isinstance(error, ImportError) or "deserializ" in str(error):
            cause += "; the scheduler and every worker need this version of wfcr"
        which = f"{run.label} on {run.instance}, seed {run.seed}"
        warnings.warn(
            f"{which} stays missing, through a fault of the cluster: {cause}", RuntimeWarning, stacklevel=1
        )
        return None
