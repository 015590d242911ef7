"""The command line: parse flags, call the API, print.

Start with ``solve.py``. It may import all else.
"""

import argparse
import importlib
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

import wfcr
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.text import printable
from wfcr.io.inputs import noting_inputs

NO_LAYOUT = 1
BAD_INPUT = 2
INTERRUPTED = 130

# Each command's module has configure(parser, arguments) and execute(flags), and is imported when asked for.
COMMANDS = {
    "solve": "find a layout for a farm",
    "check": "judge a result file, or price a layout of your own",
    "compare": "show what one layout saves over another",
    "verify": "check a result's certificate in exact arithmetic",
    "plot": "draw a result file or a farm",
    "methods": "list the methods and their options",
    "export": "write a model (LP, MPS), a problem file, or a result in another format",
    "generate": "make a synthetic farm",
    "instances": "list and fetch public test sets",
    "bench": "run a campaign of instances, methods and seeds",
    "profile": "make tables and performance profiles from a campaign",
    "what-if": "solve a farm under varied assumptions",
}


class LastCounts(argparse.Action):
    """A flag that takes one value. Scripts repeat one to override it, so that is a warning and no error."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        given = vars(namespace).setdefault("given_flags", {})
        if option_string and self.dest in given:
            message = f"{given[self.dest]} has no effect, since {option_string} follows; only the last counts"
            warnings.warn(message, InputWarning, stacklevel=1)
        given[self.dest] = option_string if self.nargs == 0 else f"{option_string} {values}"
        setattr(namespace, self.dest, self.const if self.nargs == 0 else values)


class Parser(argparse.ArgumentParser):
    """An argument parser whose errors are `InputError`, like all other bad input."""

    def __init__(self, *arguments: Any, **settings: Given) -> None:
        super().__init__(*arguments, **settings)
        self.register("action", None, LastCounts)
        self.register("action", "store_const", partial(LastCounts, nargs=0))

    def error(self, message: str) -> NoReturn:
        """Raise, where argparse would exit."""
        raise InputError(f"{message} (see {self.prog} --help)")


def main(arguments: Sequence[str] | None = None, started: float | None = None) -> int:
    """Run one command and return its exit status."""
    started = time.monotonic() if started is None else started
    words = list(sys.argv[1:] if arguments is None else arguments)
    parser = Parser(
        prog="wfcr", description="Wind farm cable routing: find the cheapest layout, and prove it."
    )
    parser.add_argument("--version", action="version", version=f"wfcr {wfcr.__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND", required=True)
    try:
        with warnings.catch_warnings(), noting_inputs():
            warnings.showwarning = partial(_show_warning, set())
            for name, purpose in COMMANDS.items():
                command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
                if words[:1] == [name]:
                    module = importlib.import_module(f"wfcr.cli.{name.replace('-', '_')}")
                    module.configure(command, words[1:])
            flags = parser.parse_args([_as_value(word) for word in words] or ["--help"])
            flags.started = started
            return int(module.execute(flags))
    except InputError as error:
        _complain(f"error: {error}")
        return BAD_INPUT
    except KeyboardInterrupt:
        return INTERRUPTED


def run(arguments: Sequence[str] | None = None) -> NoReturn:
    """`main` as a whole process."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # starting more only slows numpy's import
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # a batch system's stop is like Ctrl-C
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        status = main(arguments, time.monotonic() - time.process_time())  # Python's own start counts too
        sys.stdout.flush()
    except BrokenPipeError:
        os._exit(0)
    if any(thread.name == "wfcr solver" for thread in threading.enumerate()):
        os._exit(status)  # a solver that ignores its stop must not hold up, or crash, the exit
    sys.exit(status)


def _as_value(word: str) -> str:
    """argparse would take a point such as -3.5,54 for a flag, but not with a blank in front."""
    return f" {word}" if word[:1] == "-" and word[1:2].isdigit() and "," in word else word


def _show_warning(shown: set[str], message: Warning | str, *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        _complain(f"warning: {message}")


def _complain(text: str) -> None:
    print("wfcr: " + printable(text).replace("\n", "\\n"), file=sys.stderr)
