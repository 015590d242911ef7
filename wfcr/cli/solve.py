"""wfcr solve"""

import argparse
import contextlib
import os
import warnings
from collections.abc import Sequence

from wfcr.cli import INTERRUPTED, NO_LAYOUT
from wfcr.cli.farm_flags import add_farm_flags, input_files, problem_from
from wfcr.cli.method_flags import add_method_flags, budget_from, method_groups, options_from
from wfcr.cli.outputs import add_output_flags, check_output, check_outputs, deliver
from wfcr.core.judge.findings import USUAL_GAP
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.rule import Rule
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.text import printable
from wfcr.instances.testbed import published_note
from wfcr.io.read.formats.documents import is_result_file
from wfcr.io.write.statistics import STATISTICS_FORMATS, write_statistics
from wfcr.io.write.summary import amount
from wfcr.jobs.job import Job
from wfcr.methods import METHODS, find_method
from wfcr.result import Result, output_format, read_result
from wfcr.solvers.milp.model_methods import ModelMethod
from wfcr.solvers.proof.persistence import NO_CERTIFICATE


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr solve`."""
    parser.usage = "%(prog)s FARM [--method NAME] [--time-limit S] [--out FILE] [other flags]"
    groups = method_groups(parser)
    add_output_flags(parser, "RESULT.json always holds the best layout so far")
    add = parser.add_argument_group("the run").add_argument
    add_farm_flags(parser)
    add_method_flags(parser, words, groups)
    add("--start", metavar="FILE", help="start from this layout: a result, or any that wfcr check takes")
    add("--refine", action="store_true", help="then move the chosen substations off the grid of candidates")
    add("--quiet", action="store_true", help="show no progress")
    with contextlib.suppress(argparse.ArgumentError):  # a user's method may have an option of this name
        add("--statistics", metavar="FILE", help="write what the method counted: .json, .csv or .txt")


def execute(flags: argparse.Namespace) -> int:
    """Solve a farm or go on from a result, and return the exit status."""
    again = flags.farm is not None and is_result_file(flags.farm)
    options_of_proof = (getattr(flags, f"option_{name}", None) for name in ("checkpoint", "certificate"))
    proof_files = [path for path in options_of_proof if path]
    for path in proof_files:
        _refuse_second_use(path, [*input_files(flags), *flags.out, *flags.plot])
    problem = problem_from(flags)
    drawn_start = [flags.start] if flags.start and not is_result_file(flags.start) else []
    inputs = input_files(flags)[1:] if again else input_files(flags)  # a result may be written over itself
    check_outputs(flags, problem, inputs + drawn_start)
    if statistics := getattr(flags, "statistics", None):
        _refuse_second_use(statistics, [*flags.out, *proof_files])
        check_output(statistics, STATISTICS_FORMATS, [*input_files(flags), *filter(None, [flags.start])])
    if flags.refine and (problem.bends or problem.link_lengths is not None or problem.constraints):
        raise InputError("--refine can't be combined with bends, link lengths or own constraints")
    options = options_from(flags)
    if statistics and issubclass(find_method(flags.method), ModelMethod):
        options.setdefault("lp_bound", True)
    job = Job(
        problem,
        flags.method,
        options,
        **budget_from(flags),
        start=flags.start or (_stored_start(flags.farm, problem) if again else None),
        started=flags.started,
    )
    _warn_of_idle_flags(flags, problem)
    running = next((path for path in flags.out if output_format(path) == "json"), None)
    result = job.run(running, verbose=not flags.quiet)
    text = result.summary() + published_note(flags.farm, result)
    counted = result.statistics
    if flags.refine and result.layout is not None and not result.interrupted:
        result, running, text = _refined(result, flags, text)
    try:
        deliver(result, flags, text, running)
    finally:
        if statistics:
            write_statistics(counted, statistics)
    if running and not job.is_saved:
        raise InputError(f"{running}: the result could not be written")
    if result.message.startswith(NO_CERTIFICATE):
        raise InputError(result.message)
    if result.interrupted:
        return INTERRUPTED
    return 0 if result.layout else NO_LAYOUT


def _refuse_second_use(path: str, others: list[str]) -> None:
    if os.path.realpath(path) in map(os.path.realpath, others):
        raise InputError(f"{path}: the command uses this file for something else too")


def _warn_of_idle_flags(flags: argparse.Namespace, problem: Problem) -> None:
    method = find_method(flags.method)
    is_ours = METHODS.get(method.name) is method
    is_heuristic = is_ours and Rule.OWN_CONSTRAINTS not in method.rules
    bends = method.name in ("esau-williams", "multi-exchange") and flags.option_paper
    idle = {
        "--threads": str(flags.threads) != "1",
        "--gap": flags.gap != USUAL_GAP,
        "--bends": problem.bends and not bends and not flags.start,
        "--steiner": len(problem.steiner_points),
    }
    for flag in (flag for flag, is_given in idle.items() if is_given and is_heuristic):
        warnings.warn(
            f"{flag} has little or no effect on the method {method.name}", InputWarning, stacklevel=1
        )


def _refined(result: Result, flags: argparse.Namespace, text: str) -> tuple[Result, None, str]:
    from wfcr.studies.questions.candidates import refine_substations

    moved = refine_substations(result, landing=flags.landing, export_price=flags.export_price or 0)
    places = zip(moved.problem.substation_names, moved.problem.substations, strict=True)
    where = "; ".join(f"{name} at {x:,.1f}, {y:,.1f}" for name, (x, y) in places)
    return moved, None, printable(f"{text}\n\nrefined: {where}; cost {amount(moved.cost)}\n{moved.message}")


def _stored_start(path: str, problem: Problem) -> Result | None:
    """A result that is given as the farm starts from its layout, if it has one."""
    result = read_result(path)
    if result.links and result.problem.turbine_names == problem.turbine_names:
        return result
    return None
