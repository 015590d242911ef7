"""wfcr bench"""

import argparse
import contextlib
import sys
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta

from wfcr.cli import NO_LAYOUT
from wfcr.core.support.errors import whole
from wfcr.core.support.text import printable
from wfcr.studies.campaigns.campaign import Run, default_folder, read_campaign
from wfcr.studies.campaigns.dispatch import pending_runs, run_campaign
from wfcr.studies.campaigns.store import Store


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr bench`."""
    add = parser.add_argument
    add("campaign", metavar="CAMPAIGN.toml")
    add("--out", metavar="FOLDER", help="default: CAMPAIGN-results, beside the file")
    add("--scheduler", metavar="ADDRESS", help="of a running Dask cluster; default: run on this machine")
    add(
        "--workers",
        type=int,
        metavar="N",
        help="runs at a time on this machine; default: as the cores allow",
    )
    add("--retry-failed", action="store_true", help="also repeat the runs that crashed or hung")
    add("--quiet", action="store_true", help="show no progress")


def execute(flags: argparse.Namespace) -> int:
    """Run a campaign's missing runs, and return the exit status."""
    workers = None if flags.workers is None else whole(flags.workers, "the number of workers")
    runs = read_campaign(flags.campaign)
    store = Store(flags.out or default_folder(flags.campaign))
    store.begin(runs)
    pending = pending_runs(runs, store, flags.retry_failed)
    print(f"{len(runs)} runs, {len(pending)} to do", flush=True)
    try:
        if pending:
            with _progress_bar(len(pending), store, flags.quiet) as advance:
                run_campaign(pending, store, flags.scheduler, workers, advance)
    finally:
        written = store.write_table()
    records = store.records()
    for record in (record for record in records if record.error):
        print(printable(f"{record.label} on {record.instance}, seed {record.seed}: {record.error}"))
    statuses = Counter(record.status for record in records)
    counts = ", ".join(f"{count} {status}" for status, count in statuses.items())
    print(f"{counts}; wrote {store.folder / 'results.csv'}" if written else counts)
    return NO_LAYOUT if any(record.status == "missing" for record in records) else 0


@contextlib.contextmanager
def _progress_bar(total: int, store: Store, quiet: bool) -> Iterator[Callable[[Run], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    columns = BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}")
    started = time.monotonic()
    live = sys.stderr.isatty() and not quiet
    bar = Progress(*columns, console=Console(stderr=True))
    task = bar.add_task("", total=total)

    def advance(run: Run) -> None:
        done = int(bar.tasks[0].completed) + 1
        left = f"{timedelta(seconds=round((time.monotonic() - started) / done * (total - done)))} left"
        bar.update(task, advance=1, description=left)
        if not live and not quiet:
            which = f"{run.label} on {run.instance}, seed {run.seed}"
            line = f"{done}/{total}  {left}  {which}: {store.status(run.key)}"
            print(printable(line), file=sys.stderr, flush=True)

    with bar if live else contextlib.nullcontext():
        yield advance
