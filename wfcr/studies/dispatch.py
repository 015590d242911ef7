"""Running a campaign's missing runs on Dask."""

import contextlib
import hashlib
import logging
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from wfcr.core.run.budget import usable_cores
from wfcr.core.support.dask_client import connect
from wfcr.core.support.errors import InputError
from wfcr.studies.campaign import Run
from wfcr.studies.isolated_run import all_runs_stopped, run_isolated
from wfcr.studies.store import Store

_TABLE_SECONDS = 10


def pending_runs(runs: list[Run], store: Store, retry_failed: bool) -> list[Run]:
    wanted = ("missing", "failed") if retry_failed else ("missing",)
    return list({run.key: run for run in runs if store.status(run.key) in wanted}.values())


def run_campaign(
    runs: list[Run], store: Store, scheduler: str | None, workers: int | None, on_done: Callable[[Run], None]
) -> None:
    """Store each run as it ends. Only orders and results travel, so workers need no shared disk.

    A fault of the cluster says nothing of a method, so its run stays missing.
    """
    from distributed import as_completed

    threads = max(usable_cores() if (asked := run.order["threads"]) == "all" else int(asked) for run in runs)
    with _client(scheduler, workers, threads, len(runs)) as client:
        name = "wfcr-" + hashlib.sha256(str(store.folder.resolve()).encode()).hexdigest()[:12]
        try:
            futures = {_submit(client, run, f"{name}-{run.key}", store): run for run in runs}
            # Published runs outlive this client: if it is killed, the next one collects what ended meanwhile.
            client.publish_dataset(list(futures), name=name, override=True)
            written = time.monotonic()
            for future in as_completed(list(futures), loop=client.loop):
                if (outcome := _outcome(future, futures[future])) is not None:
                    store.save(futures[future], outcome)
                on_done(futures[future])
                if time.monotonic() > written + _TABLE_SECONDS:
                    store.write_table()
                    written = time.monotonic()
        except (CancelledError, OSError):
            raise InputError(
                "the scheduler was lost or cancelled the runs; finished runs are stored, so run again"
            ) from None
        finally:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                client.unpublish_dataset(name)


def _submit(client: Any, run: Run, key: str, store: Store) -> Any:
    again = f"-{uuid.uuid4().hex}" if store.status(run.key) == "failed" else ""
    return client.submit(run_isolated, run.order, key=key + again)


def _outcome(future: Any, run: Run) -> dict[str, Any] | None:
    try:
        return dict(future.result())
    except CancelledError:
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}"
        if isinstance(error, ImportError) or "deserializ" in str(error):
            cause += "; the scheduler and every worker need this version of wfcr"
        which = f"{run.label} on {run.instance}, seed {run.seed}"
        warnings.warn(
            f"{which} stays missing, through a fault of the cluster: {cause}", RuntimeWarning, stacklevel=1
        )
        return None


@contextlib.contextmanager
def _client(scheduler: str | None, workers: int | None, threads: int, run_count: int) -> Iterator[Any]:
    from distributed import LocalCluster

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            if threads > usable_cores():
                raise InputError(
                    f"a run asks for {threads} threads, and this machine has {usable_cores()} cores"
                )
            # Each run is a process of its own, so the workers only wait, and can be threads.
            cluster = LocalCluster(
                n_workers=min(workers or usable_cores() // threads, run_count),
                threads_per_worker=1,
                processes=False,
                dashboard_address=None,
                memory_limit=0,
                host="127.0.0.1",
                protocol="tcp://",
                silence_logs=logging.CRITICAL,
            )
            stack.callback(_close, cluster)
        yield stack.enter_context(connect(scheduler or cluster))


def _close(cluster: Any) -> None:
    with all_runs_stopped(), contextlib.suppress(TimeoutError):
        cluster.close(timeout=2)
