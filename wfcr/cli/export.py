"""wfcr export"""

import argparse
import dataclasses
import time
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from wfcr.cli.farm_flags import add_farm_flags, farm_flags_given, input_files, problem_from
from wfcr.cli.outputs import add_style_flags, check_output, warn_of_unused_styles, write_each
from wfcr.core.geometry.projection import WGS84, transform
from wfcr.core.problem.counting import why_infeasible
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.definitions import rules_in_use
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.support.errors import InputError, number
from wfcr.io.read.formats.documents import is_result_file
from wfcr.io.write.files import replacing
from wfcr.io.write.problem import write_problem
from wfcr.jobs.start import valid_layout
from wfcr.methods import find_method, refuse_other_rules
from wfcr.result import FORMATS, Result, read_result

if TYPE_CHECKING:
    from wfcr.models.blueprint import Model

_COMMENT = {"lp": "\\", "mps": "*"}


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr export`."""
    add_farm_flags(parser)
    parser.add_argument("--out", required=True, action="append", metavar="FILE", help=(
        "a model (.lp, .mps) or a problem (.json); if FARM is a result file, also its layout "
        "(.geojson, .kml, .gpkg, .dxf, .csv, .orbit.csv, .xlsx, .yaml, .html); repeat it for several"
    ))  # fmt: skip
    add_style_flags(parser)
    add = parser.add_argument_group("model").add_argument
    add("--model", choices=("flow", "loads"), default="flow", help="default: flow")
    add(
        "--crossings",
        choices=("static", "none"),
        default="none",
        help="hold every no-cross row, or none (default)",
    )
    add("--relax", default="none", metavar="NAME", help="a relaxation of flow: see `wfcr methods flow`")
    add("--root-cuts", action="store_true", help="with loads: add the exact method's root cuts")
    add("--start", metavar="FILE", help=(
        "with --root-cuts: leave out the columns that can't be in a layout as cheap as this one; "
        "default: FARM, if it is a result"
    ))  # fmt: skip
    add("--time-limit", type=float, default=60, metavar="S", help="for finding the root cuts; default: 60")


def execute(flags: argparse.Namespace) -> int:
    """Write a problem or its model, and return the exit status."""
    for path in flags.out:
        check_output(path, (*_COMMENT, *FORMATS), [*input_files(flags), *filter(None, [flags.start])])
    if flags.start and not flags.root_cuts:
        raise InputError("--start belongs to --model loads --root-cuts")
    warn_of_unused_styles(flags, [path for path in flags.out if _kind_of(path) not in _COMMENT])
    of_layout = [path for path in flags.out if _kind_of(path) not in (*_COMMENT, "json")]
    if of_layout and not (flags.farm and flags.farm.lower().endswith(".json")):
        raise InputError(f"{of_layout[0]} needs a layout: give a result file in place of the farm")
    result = result_from(flags) if of_layout else None
    problem = result.problem if result else problem_from(flags)

    def write(path: str) -> None:
        contents = ""
        if result and path in of_layout:
            result.save(path, names=flags.names, negative_substations=flags.negative_substations)
        elif _kind_of(path) == "json":
            write_problem(problem, path)
        else:
            contents = f": {_write_model(problem, flags, path)}"
        print(f"wrote {path}{contents}")

    write_each(flags.out, write)
    return 0


def _kind_of(path: str) -> str:
    return Path(path).suffix.lower()[1:]


def result_from(flags: argparse.Namespace) -> Result:
    """A result holds for its own problem alone, so only its place on Earth can be added."""
    if unused := [flag for flag in farm_flags_given(flags) if flag != "--crs"]:
        advice = f"solve it again with: wfcr solve {flags.farm} {unused[0]} ..."
        raise InputError(f"{', '.join(unused)} would change the problem that the result is for; {advice}")
    result = read_result(flags.farm)
    if flags.crs and flags.crs != result.problem.crs:
        transform(flags.crs, WGS84)
        placed = result.problem if result.problem.crs else result.problem.replace(crs=flags.crs)
        if placed.crs != flags.crs:
            raise InputError(
                f"--crs {flags.crs} would change the result's lengths or place; solve it again with that"
            )
        result = dataclasses.replace(result, problem=placed)
    return result


def _write_model(problem: Problem, flags: argparse.Namespace, path: str) -> str:
    """Write the model, and return what it holds; the file's first line says the same."""
    from pyomo.common.errors import InfeasibleConstraintException

    from wfcr.models.flow import build_flow
    from wfcr.models.loads import build_loads
    from wfcr.models.no_cross import add_no_cross_rows

    refuse_other_rules(find_method(flags.model), rules_in_use(problem))
    if (flags.relax != "none" and flags.model != "flow") or (flags.root_cuts and flags.model != "loads"):
        raise InputError("--relax belongs to --model flow, and --root-cuts to --model loads")
    if (reason := why_infeasible(problem)) and flags.relax == "none":
        raise InputError(f"there is no layout to model: {reason}")
    holds = [f"the {flags.model} model"]
    if flags.relax != "none":
        holds.append(f"the relaxation {flags.relax}")
    if flags.root_cuts:
        model, statements = _with_root_cuts(problem, flags)
        holds += statements
    else:
        model = build_flow(problem, flags.relax) if flags.model == "flow" else build_loads(problem)
    if hasattr(model, "no_cross"):
        holds.append(f"all {len(model.no_cross)} no-cross rows")
    elif flags.crossings == "static":
        holds.append(f"all {add_no_cross_rows(model)} no-cross rows")
    else:
        holds.append("no no-cross rows, so its optimum may have crossings (--crossings static adds them)")
    if problem.bars_crossings_at_nodes:
        holds.append("no rows against crossings at a node, so check its solution with wfcr check")
    kind = _kind_of(path)
    with replacing(path) as scratch:
        try:
            plain = {"skip_objective_sense": True} if kind == "mps" else {}  # GLPK refuses that section
            model.write(str(scratch), io_options={"symbolic_solver_labels": True, **plain})
        except InfeasibleConstraintException:
            raise InputError("there is no layout to model: the rules contradict each other") from None
        text = scratch.read_text()
        scratch.write_text(f"{_COMMENT[kind]} wfcr: {'; '.join(holds)}\n{text}")
    return "; ".join(holds)


def _with_root_cuts(problem: Problem, flags: argparse.Namespace) -> tuple["Model", list[str]]:
    """The model, reduced if there is a layout to beat, and what to say of it."""
    from wfcr.models.no_cross import add_no_cross_rows
    from wfcr.solvers.milp.reduced_search import MOST_ARCS_WITH_CLIQUES
    from wfcr.solvers.milp.root_cuts import Root, cuts_by_family

    progress = Progress(problem)
    if flags.start:
        progress.offer(valid_layout(problem, flags.start, "the start"), "start")
    elif flags.farm and is_result_file(flags.farm) and (stored := read_result(flags.farm).layout):
        progress.offer(stored, "start")
    layout = progress.layout
    cost = progress.cost
    deadline = time.monotonic() + number(flags.time_limit, "the time limit", positive=True)
    model = Root(problem, Budget(progress, deadline), crossings=layout is not None).model(cost, layout)[0]
    families = ", ".join(f"{count} {family}" for family, count in cuts_by_family(model).items())
    statements = [f"{len(model.root_cuts)} root cuts" + (f" ({families})" if families else "")]
    if layout is not None:
        statements.append(
            f"reduced to {len(model.x)} columns: it holds only layouts up to a cost of {cost:.2f}"
        )
        if len(model.y) <= MOST_ARCS_WITH_CLIQUES:
            add_no_cross_rows(model)
    return model, statements
