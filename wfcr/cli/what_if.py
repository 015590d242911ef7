"""wfcr what-if"""

import argparse
import json
import math
import time
import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from wfcr.api import solve
from wfcr.cli import INTERRUPTED, NO_LAYOUT
from wfcr.cli.farm_flags import add_farm_flags, input_files, problem_from, reading_from
from wfcr.cli.flag_values import per_substation, point
from wfcr.cli.method_flags import add_method_flags, budget_from, options_from
from wfcr.cli.outputs import check_output, write_each
from wfcr.core.geometry.projection import WGS84, transform
from wfcr.core.problem import validation
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError, InputWarning, number
from wfcr.core.support.text import printable
from wfcr.evaluation import evaluate
from wfcr.io.read.formats.cables import given_cables
from wfcr.io.read.formats.documents import is_result_file, read_losses, read_outages
from wfcr.io.read.site.cable_sense import check_electrics
from wfcr.io.write.sheets import write_rows
from wfcr.result import PICTURES, output_format, read_result
from wfcr.studies import (
    Study,
    alternatives,
    break_even,
    build_against_lifetime,
    compare_topologies,
    link_prices,
    trade_off,
    what_if,
)
from wfcr.studies.questions.aims import AIMS

_FOR_THE_FIRST_LAYOUT = 0.25  # of the time limit, at most
_PROOF_FILES = ("certificate", "checkpoint")
_LEAST_SECONDS = 0.1


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr what-if`."""
    group = parser.add_argument_group("study (every combination is solved, within one time limit)")
    add = group.add_argument
    add(
        "--vary", nargs="+", action="append", default=[], metavar=("FACTOR", "VALUE"),
        help="an argument of wfcr.Problem, rating, or a field such as losses.lifetime or cables.small.price; "
        "values are JSON, words or files, and substations are X,Y or X,Y/X,Y",
    )  # fmt: skip
    add(
        "--break-even",
        nargs=3,
        metavar=("FACTOR", "LOW", "HIGH"),
        help="instead: the values of a price at which the best layout changes",
    )
    add("--link-prices", action="store_true", help="instead: what each link saves; FARM may be a result")
    add("--alternatives", type=int, metavar="N", help="instead: the N best layouts, to a gap of 1e-6")
    add(
        "--differ", type=int, metavar="K", help="each of those lacks K links of every earlier one; default: 1"
    )
    add("--trade-off", metavar="AIM", help=f"instead: the cost to build against {', '.join(AIMS)}")
    add("--points", type=int, metavar="N", help="the most on that front; default: all that time allows")
    group.add_argument(
        "--payback", action="store_true", help="instead: cheapest to build against cheapest to own"
    )
    group.add_argument(
        "--rings", action="store_true", help="instead: trees, strings and rings, with what their outages cost"
    )
    add_farm_flags(parser)
    add_method_flags(parser, words)
    parser.set_defaults(gap=None)  # each study has its own
    add = parser.add_argument_group("files").add_argument
    add("--out", action="append", default=[], metavar="FILE", help="the table: .csv or .xlsx")
    add("--plot", action="append", default=[], metavar="FILE", help="its picture: .png, .svg or .pdf")
    add(
        "--results",
        metavar="FOLDER",
        help="each case's result file, as case-1.json and so on, once it is solved",
    )
    add("--quiet", action="store_true", help="show no progress")


def execute(flags: argparse.Namespace) -> int:
    """Run the study that the flags ask for, and return the exit status."""
    vary = _factors(flags)
    others = flags.link_prices, flags.alternatives is not None, flags.trade_off is not None, flags.payback
    if bool(vary) + sum(others) + flags.rings + bool(flags.break_even) != 1:
        raise InputError(
            "give one or more --vary flags, or else one of --break-even, --link-prices, "
            "--alternatives, --trade-off, --payback and --rings (see wfcr what-if --help)"
        )
    for flag, owner in (("differ", "alternatives"), ("points", "trade_off")):
        if getattr(flags, flag) is not None and getattr(flags, owner) is None:
            raise InputError(f"--{flag} belongs to --{owner.replace('_', '-')}")
    catalogues = [value for value in vary.get("cables", []) if isinstance(value, str)]
    for paths, endings in ((flags.out, ("csv", "xlsx")), (flags.plot, PICTURES)):
        for path in paths:
            check_output(path, endings, input_files(flags) + catalogues)
    if catalogues and not flags.capacity:
        flags.cables = flags.cables or catalogues[:1]
    flags.visited = [place for case in vary.get("substations", ()) for place in case]
    problem = problem_from(flags)
    warnings.filterwarnings("once", category=InputWarning)
    study = _study(flags, problem, vary)
    try:
        print(printable(repr(study)))
    finally:
        write_each([*flags.out, *flags.plot], lambda path: _write(study, path))
    if study._interrupted:
        return INTERRUPTED
    if flags.link_prices or any(result.links for result in study.results):
        return 0
    return NO_LAYOUT


def _factors(flags: argparse.Namespace) -> Document:
    vary: Document = {}
    for name, *texts in flags.vary:
        factor = _factor_named(name)
        if not texts:
            raise InputError(f"--vary {name} needs its values after it, as in: --vary clearance 0 100")
        if factor in vary:
            raise InputError(f"{factor} is varied twice")
        vary[factor] = [_value(factor, text.strip()) for text in texts]
        if factor == "substations":
            vary[factor] = [validation.points(case, "substations").tolist() for case in vary[factor]]
        if factor in ("losses", "outages"):
            vary[factor] = dict(zip(texts, vary[factor], strict=True))
    return vary


def _factor_named(name: str) -> str:
    """Flags have dashes where factors have underscores, but a cable's name stays as it is."""
    owner, dot, field = name.rpartition(".")
    return owner + dot + field.replace("-", "_")


def _value(factor: str, text: str) -> Given:
    if text.lower() == "none":
        return None
    if factor == "substations" and not text.startswith("["):
        try:
            return [point(part) for part in text.split("/")]
        except (ValueError, argparse.ArgumentTypeError):
            raise InputError(f"--vary substations takes X,Y or X,Y/X,Y, not {text!r:.40}") from None
    if factor == "cables" and not text.startswith("["):
        return text
    if factor in ("losses", "outages"):
        return read_losses(text) if factor == "losses" else read_outages(text)
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return per_substation(text)


def _study(flags: argparse.Namespace, problem: Problem, vary: Document) -> Study:
    settings = budget_from(flags) | options_from(flags)
    if flags.gap is None:
        del settings["gap"]
    settings |= {"method": flags.method, "verbose": not flags.quiet}
    if flags.link_prices:
        return _link_prices(flags, problem, settings)
    settings["results"] = flags.results
    if "substations" in vary:
        vary["substations"] = {
            "/".join(f"{x:.8g},{y:.8g}" for x, y in case): _planar(problem, case)
            for case in vary["substations"]
        }
    if "cables" in vary:
        vary["cables"] = dict(_catalogue(flags, problem, given) for given in vary["cables"])
    if vary:
        return what_if(problem, vary, **settings)
    if flags.break_even:
        factor, low, high = flags.break_even
        return break_even(problem, _factor_named(factor), low, high, **settings)
    if flags.alternatives is not None:
        return alternatives(
            problem, flags.alternatives, 1 if flags.differ is None else flags.differ, **settings
        )
    if flags.trade_off is not None:
        return trade_off(problem, flags.trade_off, points=flags.points, **settings)
    return (build_against_lifetime if flags.payback else compare_topologies)(problem, **settings)


def _catalogue(flags: argparse.Namespace, problem: Problem, given: object) -> tuple[str, Given]:
    """A label, and the cables of a file as the other flags have them read."""
    how = reading_from(flags)
    cables = given_cables(given, None, how)
    check_electrics(problem.replace(cables=cables), how)
    return str(given), cables


def _link_prices(flags: argparse.Namespace, problem: Problem, settings: Document) -> Study:
    """Of a result file's layout; or else of the farm's best, which is found first."""
    began = time.monotonic()
    limit = number(settings["time_limit"], "the time limit", positive=True)
    stored = read_result(flags.farm) if flags.farm and is_result_file(flags.farm) else None
    if stored is not None and stored.links:
        if stored.problem.same_as(problem):
            result = stored
        else:
            result = evaluate(problem, stored, cheapest_cables=True)
    else:
        settings["time_limit"] = _FOR_THE_FIRST_LAYOUT * limit
        without_files = {name: value for name, value in settings.items() if name not in _PROOF_FILES}
        result = solve(problem, **without_files)
        if result.interrupted:
            raise KeyboardInterrupt
        if not result.links:
            raise InputError(f"the farm has no layout whose links could be priced: {result.message}")
    settings["time_limit"] = max(_LEAST_SECONDS, limit - (time.monotonic() - began))
    return link_prices(result, results=flags.results, **settings)


def _write(study: Study, path: str) -> None:
    if output_format(path) in PICTURES:
        from wfcr.plotting.style import file_axes, save_figure

        save_figure(study.plot(file_axes(study._size)), path)
    else:
        cells = study.table.astype(object).where(study.table.notna(), None).replace(math.inf, "inf")
        write_rows(path, list(study.table), cells.values.tolist())


def _planar(problem: Problem, positions: list[list[float]]) -> ArrayLike:
    """On a farm whose place is known, numbers as small as degrees are degrees."""
    if problem.crs and np.abs(positions).max() <= 360:
        return transform(WGS84, problem.crs)(np.array(positions))
    return positions
