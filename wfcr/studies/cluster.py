"""Running a campaign's missing runs on Dask."""

import contextlib
import hashlib
import logging
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

from wfcr.core.errors import InputError
from wfcr.studies.campaign import Run
from wfcr.studies.isolated_run import run_isolated, usable_cores
from wfcr.studies.store import Store

_TABLE_SECONDS = 10


def pending_runs(runs: list[Run], store: Store, retry_failed: bool) -> list[Run]:
    wanted = ("missing", "failed") if retry_failed else ("missing",)
    return list({run.key: run for run in runs if store.status(run.key) in wanted}.values())


def run_campaign(
    runs: list[Run], store: Store, scheduler: str | None, workers: int | None, on_done: Callable[[Run], None]
) -> None:
    """Store each run as it ends. Only orders and results travel, so workers need no shared disk."""
    from distributed import as_completed

    with _client(scheduler, workers, max(int(run.order["threads"]) for run in runs), len(runs)) as client:
        name = "wfcr-" + hashlib.sha256(str(store.folder.resolve()).encode()).hexdigest()[:12]
        futures = {}
        for run in runs:
            again = f"-{uuid.uuid4().hex}" if store.status(run.key) == "failed" else ""
            futures[client.submit(run_isolated, run.order, key=f"{name}-{run.key}{again}")] = run
        # Published runs outlive this client: if it is killed, the next one collects what ended meanwhile.
        client.publish_dataset(list(futures), name=name, override=True)
        written = time.monotonic()
        try:
            for future in as_completed(list(futures), loop=client.loop):
                store.save(futures[future], _outcome(future))
                on_done(futures[future])
                if time.monotonic() > written + _TABLE_SECONDS:
                    store.write_table()
                    written = time.monotonic()
        finally:
            with contextlib.suppress(Exception):  # the scheduler may be gone
                client.unpublish_dataset(name)


def _outcome(future: Any) -> dict[str, Any]:
    from concurrent.futures import CancelledError

    try:
        return dict(future.result())
    except CancelledError:
        raise InputError(
            "the scheduler was lost or cancelled the runs; finished runs are stored, so run again"
        ) from None
    except Exception as error:
        return {"result": None, "error": f"{type(error).__name__}: {str(error)[:300]}", "hardware": {}}


@contextlib.contextmanager
def _client(scheduler: str | None, workers: int | None, threads: int, run_count: int) -> Iterator[Any]:
    from distributed import Client, LocalCluster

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
            stack.callback(cluster.close, timeout=1)
        try:
            client = Client(scheduler or cluster, timeout=10, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(f"can't reach a Dask scheduler at {scheduler}: {error}") from None
        yield stack.enter_context(client)
