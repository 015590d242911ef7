"""The flags of a method and its budget. A method's own flags come from its options."""

import argparse
import dataclasses
from collections.abc import Sequence

from wfcr.cli import Parser
from wfcr.cli.flag_values import as_mapping
from wfcr.core.judge.findings import USUAL_GAP
from wfcr.core.run.method import Method
from wfcr.core.run.options import Option
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputError
from wfcr.methods import find_method
from wfcr.solvers.milp.engine_choice import EngineChoice, PluginChoice
from wfcr.solvers.milp.solver_choice import TakesModel

Groups = tuple[argparse._ArgumentGroup, argparse._ArgumentGroup]
_BUDGET = ("time_limit", "gap", "threads", "seed", "iterations")


def typed_assignment(text: str) -> tuple[str, object]:
    """NAME=VALUE, with the value as a truth value or a number if it is one."""
    name, equals, value = text.partition("=")
    if not equals or not name:
        raise argparse.ArgumentTypeError(f"expected NAME=VALUE, not {text!r}")
    for kind in (int, float):
        try:
            return name, kind(value)
        except ValueError:
            continue
    return name, {"true": True, "false": False}.get(value.lower(), value)


def option_flags(method: type[Method]) -> list[tuple[str, str, Option]]:
    """Flag, name and option, for all options but those that take Python objects."""
    plain = {name: known for name, known in method.options.items() if known.kind is not object}
    return [(f"--{name.replace('_', '-')}", name, known) for name, known in plain.items()]


def special_flags(method: type[Method]) -> dict[str, tuple[str, Document]]:
    """The options whose flags have a form of their own: by name, the flag and how it is parsed."""
    pairs = {"type": typed_assignment, "action": "append", "metavar": "NAME=VALUE"}
    flags: dict[str, tuple[str, Document]] = {}
    if "solver_options" in method.options:
        flags["solver_options"] = "--solver-option", pairs
    if issubclass(method, TakesModel):
        flags["model"] = "--model", {"metavar": "MODULE:FUNCTION"}
    if issubclass(method, EngineChoice):
        flags["without"] = "--without", {"action": "append", "metavar": "A,B"}
        flags["params"] = "--param", pairs
    if issubclass(method, PluginChoice):
        flags["plugins"] = "--plugin", {"action": "append", "metavar": "MODULE:CLASS"}
        flags["debug_layout"] = "--debug-layout", {"metavar": "FILE"}
    return {name: flag for name, flag in flags.items() if method.options[name].kind is object}


def option_help(known: Option) -> str:
    """An option's help, with its default."""
    default = [] if known.default in (None, dataclasses.MISSING) else [f"default: {known.default}"]
    return "; ".join(filter(None, [known.help, *default]))


def method_groups(parser: argparse.ArgumentParser) -> Groups:
    """Their place in the help. Their flags are added last, so that a clash names the method's option."""
    return parser.add_argument_group("method and budget"), parser.add_argument_group("options")


def add_method_flags(
    parser: argparse.ArgumentParser, words: Sequence[str], groups: Groups | None = None
) -> None:
    """Declare the budget's flags, and the options of the method that the command's words name."""
    search, of_method = groups or method_groups(parser)
    ahead = Parser(prog=parser.prog, add_help=False, allow_abbrev=False)
    ahead.add_argument("--method", default="exact")
    method = find_method(ahead.parse_known_args(words)[0].method)
    add = search.add_argument
    add(
        "--method",
        default="exact",
        metavar="NAME",
        help="see `wfcr methods`, or my_module:MyMethod; default: exact",
    )
    add("--time-limit", type=float, default=60, metavar="S", help="wall clock for the whole job; default: 60")
    add("--gap", type=float, default=USUAL_GAP, metavar="G", help="stop at this relative gap; default: 1e-4")
    add(
        "--iterations",
        type=int,
        metavar="N",
        help=f"stop after so many; for {method.name}: {method.iteration}",
    )
    add("--threads", default=1, metavar="N", help="a number, or all; default: 1")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    first = method.warm_start or "none"
    add("--warm-start", metavar="NAME", help=f"run this method first, or none; default: {first}")
    add(
        "--warm-start-option",
        type=typed_assignment,
        action="append",
        metavar="NAME=VALUE",
        help="one of its options",
    )
    of_method.title = f"options of {method.name}"
    add = of_method.add_argument
    sources = f"as in the paper of {' or '.join(method.papers)}" if method.papers else argparse.SUPPRESS
    add("--paper", nargs="?", const=True, dest="option_paper", metavar="AUTHORS", help=sources)
    for name, (flag, how) in special_flags(method).items():
        add(flag, dest=f"option_{name}", help=method.options[name].help, **how)
    for flag, name, known in option_flags(method):
        how = {"type": known.kind, "metavar": "TEXT" if known.kind is str else "N"}
        if known.kind is bool:
            how = {"action": argparse.BooleanOptionalAction}
        elif known.choices:
            how["metavar"] = f"{{{','.join(known.choices)}}}"
        try:
            add(flag, dest=f"option_{name}", help=option_help(known).replace("%", "%%"), **how)
        except argparse.ArgumentError:
            raise InputError(
                f"the option {name} of {method.name} is a flag of wfcr already; rename it"
            ) from None


def budget_from(flags: argparse.Namespace) -> Document:
    """The limits and the warm start, as arguments of `wfcr.solve`."""
    warm_start = flags.warm_start
    if flags.warm_start_option:
        if (name := warm_start or find_method(flags.method).warm_start) in (None, "none"):
            raise InputError("--warm-start-option needs a warm start; name one with --warm-start")
        warm_start = {"method": name} | {
            key.replace("-", "_"): value for key, value in flags.warm_start_option
        }
    return {name: getattr(flags, name) for name in _BUDGET} | {"warm_start": warm_start}


def options_from(flags: argparse.Namespace) -> Document:
    """The method's options that were given."""
    given = {name: value for name, value in vars(flags).items() if name.startswith("option_")}
    for name, flag in (("solver_options", "--solver-option"), ("params", "--param")):
        pairs = given.get(f"option_{name}")
        if isinstance(pairs, list):
            given[f"option_{name}"] = as_mapping(pairs, flag)
    return {name.removeprefix("option_"): value for name, value in given.items() if value is not None}
