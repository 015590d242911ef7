"""wfcr solve"""

import argparse
import importlib
import os
from collections.abc import Sequence

from wfcr.cli import INTERRUPTED, NO_LAYOUT
from wfcr.cli.farm_flags import add_farm_flags, input_files, problem_from
from wfcr.cli.method_flags import add_method_flags, budget_from, options_from
from wfcr.cli.outputs import check_output
from wfcr.core.errors import InputError
from wfcr.core.problem import Problem
from wfcr.instances.testbed import published_note
from wfcr.io.read.documents import is_result_file
from wfcr.job import Job
from wfcr.result import FORMATS, PICTURES, Result, output_format, read_result


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    add_farm_flags(parser)
    add_method_flags(parser, words)
    add = parser.add_argument_group("files").add_argument
    add("--start", metavar="RESULT.json", help="start from this layout")
    add("--out", action="append", default=[], metavar="FILE", help=(
        "RESULT.json always holds the best layout so far; "
        "repeat it for .geojson, .csv, .xlsx, .yaml (windIO) and .html"
    ))  # fmt: skip
    add("--plot", action="append", default=[], metavar="FILE", help="a picture: .png, .svg, .pdf or .html")
    add("--quiet", action="store_true", help="show no progress")


def execute(flags: argparse.Namespace) -> int:
    again = flags.farm is not None and is_result_file(flags.farm)
    for path in flags.out:
        check_output(path, FORMATS, input_files(flags)[again:])
    for path in flags.plot:
        check_output(path, (*PICTURES, "html"))
    for path in filter(
        None, (getattr(flags, f"option_{name}", None) for name in ("checkpoint", "certificate"))
    ):
        if os.path.realpath(path) in map(os.path.realpath, [*input_files(flags), *flags.out, *flags.plot]):
            raise InputError(f"{path}: the command uses this file for something else too")
    problem = problem_from(flags)
    job = Job(
        problem,
        flags.method,
        options_from(flags),
        **budget_from(flags),
        start=flags.start or (_own_start(flags.farm, problem) if again else None),
        started=flags.started,
    )
    running = next((path for path in flags.out if output_format(path) == "json"), None)
    final = [path for path in flags.out + flags.plot if path != running]
    if any(output_format(path) in PICTURES for path in final):
        importlib.import_module("wfcr.plotting.layout")  # slow, so it belongs inside the time limit
    result = job.run(running, verbose=not flags.quiet)
    try:
        print(result.summary() + published_note(flags.farm, result))
    finally:
        for path in final if result.layout else ():
            result.save(path)
    return INTERRUPTED if result.interrupted else 0 if result.layout else NO_LAYOUT


def _own_start(path: str, problem: Problem) -> Result | None:
    """A result that is given as the farm starts from its layout, if it has one."""
    result = read_result(path)
    return result if result.links and result.problem.turbine_names == problem.turbine_names else None
