"""The progress display on stderr: live on a terminal, plain lines elsewhere."""

import contextlib
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator

from wfcr.core.judge.findings import relative_gap
from wfcr.core.run.progress import Progress
from wfcr.io.write.summary import amount, percent

_WIDEST = 100  # characters of a line that the next overwrites
_LONGEST_PAUSE = 60  # seconds between lines
_PAUSE_SHARE = 0.1  # of the time so far


def progress_line(progress: Progress) -> str:
    """The time, cost, bound and gap of a running job."""
    cost = progress.cost if progress.layout else None
    bound = progress.bound if progress.bound != math.inf else None
    return (
        f"{progress.seconds:7.1f} s  cost {amount(cost):>14}  bound {amount(bound):>14}  "
        f"gap {percent(relative_gap(cost, bound)):>7}  {progress.unit} {progress.iterations:,}"
    )


def is_in_notebook() -> bool:
    """Whether the output goes to Jupyter."""
    return type(sys.stderr).__module__.startswith("ipykernel")


def show_progress(progress: Progress) -> contextlib.AbstractContextManager[None]:
    """Show a job's progress while the context lasts."""
    return show_line(lambda: progress_line(progress))


@contextlib.contextmanager
def show_line(line: Callable[[], str]) -> Iterator[None]:
    """Show a line, again and again, while the context lasts."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.live import Live
        from rich.text import Text

        console = Console(file=sys.stderr)
        with Live(
            console=console,
            get_renderable=lambda: Text(line()),
            redirect_stdout=False,
            redirect_stderr=False,
        ):
            yield
        return

    done = threading.Event()
    stream = sys.stderr  # a solver interface may swap sys.stderr for a while
    began = time.monotonic()
    overwrites = is_in_notebook()

    def write(end: str) -> None:
        with contextlib.suppress(OSError, ValueError):
            print(line().ljust(_WIDEST if overwrites else 0), end=end, file=stream, flush=True)

    def pause() -> float:
        if overwrites:
            return 1
        return min(_LONGEST_PAUSE, max(1, _PAUSE_SHARE * (time.monotonic() - began)))

    def keep_writing() -> None:
        while not done.wait(pause()):
            write("\r" if overwrites else "\n")

    threading.Thread(target=keep_writing, daemon=True).start()
    try:
        yield
    finally:
        done.set()
        write("\n")
