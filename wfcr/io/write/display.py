"""The progress display on stderr: live on a terminal, plain lines elsewhere."""

import contextlib
import math
import sys
import threading
from collections.abc import Iterator

from wfcr.core.judge.findings import relative_gap
from wfcr.core.run.progress import Progress
from wfcr.io.write.summary import amount, percent


def progress_line(progress: Progress) -> str:
    cost = progress.cost if progress.layout else None
    bound = progress.bound if progress.bound != math.inf else None
    return (
        f"{progress.seconds:7.1f} s  cost {amount(cost):>14}  bound {amount(bound):>14}  "
        f"gap {percent(relative_gap(cost, bound)):>7}  {progress.unit} {progress.iterations:,}"
    )


@contextlib.contextmanager
def show_progress(progress: Progress) -> Iterator[None]:
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console = Console(file=sys.stderr)
        with Live(
            console=console,
            get_renderable=lambda: Text(progress_line(progress)),
            redirect_stdout=False,
            redirect_stderr=False,
        ):
            yield
        return

    done, stream = threading.Event(), sys.stderr  # a solver interface may swap sys.stderr for a while

    def write() -> None:
        with contextlib.suppress(OSError, ValueError):
            print(progress_line(progress), file=stream, flush=True)

    def keep_writing() -> None:
        while not done.wait(min(60, max(1, progress.seconds / 10))):
            write()

    threading.Thread(target=keep_writing, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        write()
