"""wfcr what-if"""

import argparse
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from wfcr.cli import INTERRUPTED, NO_LAYOUT
from wfcr.cli.farm_flags import add_farm_flags, input_files, point, problem_from
from wfcr.cli.method_flags import add_method_flags, budget_from, options_from
from wfcr.cli.outputs import check_output
from wfcr.core.geometry.projection import WGS84, transform
from wfcr.core.problem.problem import TOPOLOGIES, Problem
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.text import printable
from wfcr.io.write.files import make_folder
from wfcr.io.write.sheets import write_rows
from wfcr.result import PICTURES
from wfcr.studies import build_against_lifetime, compare_topologies, what_if


def points(text: str) -> list[tuple[float, float]]:
    return [point(part) for part in text.split("/")]


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    group = parser.add_argument_group("study (every combination is solved, within one time limit)")
    for factor, kind, metavar, note in (
        ("cables", str, "FILE", "cable catalogues"),
        ("max-feeders", str, "C", "feeder limits; none for no limit"),
        (
            "substations",
            points,
            "X,Y",
            "positions, planar or as longitude,latitude; X,Y/X,Y for two substations",
        ),
        ("topology", str, "NAME", ", ".join(TOPOLOGIES)),
        ("energy-price", float, "P", "per kWh; needs --losses"),
        ("rating", float, "MW", "of every turbine"),
    ):
        group.add_argument(
            f"--vary-{factor}", type=kind, nargs="+", action="extend", metavar=metavar, help=note
        )
    group.add_argument(
        "--payback", action="store_true", help="instead: cheapest to build against cheapest to own"
    )
    group.add_argument(
        "--rings", action="store_true", help="instead: trees, strings and rings, with what their outages cost"
    )
    add_farm_flags(parser)
    add_method_flags(parser, words)
    add = parser.add_argument_group("files").add_argument
    add("--out", metavar="FILE", help="the table: .csv or .xlsx")
    add("--plot", metavar="FILE", help="its picture: .png, .svg or .pdf")
    add("--results", metavar="FOLDER", help="each case's result file, as case-1.json and so on")
    add("--quiet", action="store_true", help="show no progress")


def execute(flags: argparse.Namespace) -> int:
    vary = {name[5:]: values for name, values in vars(flags).items() if name.startswith("vary_") and values}
    if bool(vary) + flags.payback + flags.rings != 1:
        raise InputError(
            "give one or more --vary-... flags, or else --payback or --rings (see wfcr what-if --help)"
        )
    for path, endings in ((flags.out, ("csv", "xlsx")), (flags.plot, PICTURES)):
        if path:
            check_output(path, endings, input_files(flags) + vary.get("cables", []))
    folder = flags.results and make_folder(flags.results)
    if "cables" in vary and not flags.capacity:
        flags.cables = flags.cables or vary["cables"][0]
    problem = problem_from(flags)
    if "max_feeders" in vary:
        vary["max_feeders"] = [None if limit == "none" else limit for limit in vary["max_feeders"]]
    if "substations" in vary:
        vary["substations"] = {
            "/".join(f"{x:.8g},{y:.8g}" for x, y in case): _planar(problem, case)
            for case in vary["substations"]
        }
    settings = budget_from(flags) | options_from(flags)
    settings |= {"method": flags.method, "verbose": not flags.quiet}
    warnings.filterwarnings("once", category=InputWarning)
    named = build_against_lifetime if flags.payback else compare_topologies
    study = what_if(problem, vary, **settings) if vary else named(problem, **settings)

    for position, result in enumerate(study.results if folder else (), start=1):
        result.save(folder / f"case-{position}.json")
    if flags.out:
        write_rows(
            flags.out,
            list(study.table),
            study.table.astype(object).where(study.table.notna(), None).values.tolist(),
        )
    print(printable(repr(study)))
    if flags.plot:
        from wfcr.plotting.style import file_axes, save_figure

        save_figure(study.plot(file_axes((6.4, max(3.2, 1 + 0.3 * len(study.table))))), flags.plot)
    return (
        INTERRUPTED
        if study.results[-1].interrupted
        else 0
        if any(r.links for r in study.results)
        else NO_LAYOUT
    )


def _planar(problem: Problem, positions: Any) -> Any:
    """On a farm whose place is known, numbers as small as degrees are degrees."""
    return (
        transform(WGS84, problem.crs)(np.array(positions))
        if problem.crs and np.abs(positions).max() <= 360
        else positions
    )
