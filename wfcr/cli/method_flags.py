"""The flags of a method and its budget. A method's own flags come from its options."""

import argparse
import dataclasses
from collections.abc import Sequence
from typing import Any

from wfcr.cli import Parser
from wfcr.core.options import option_type
from wfcr.methods import Method, find_method

_BUDGET = ("time_limit", "gap", "threads", "seed", "iterations", "warm_start")


def option_flags(method: Method) -> list[tuple[str, dataclasses.Field]]:
    """The options that have a flag: all but those that take Python objects."""
    fields = dataclasses.fields(method.options_type())
    return [(f"--{f.name.replace('_', '-')}", f) for f in fields if option_type(f) in (int, float, str, bool)]


def option_help(field: dataclasses.Field) -> str:
    return field.metadata["help"] + ("" if field.default is None else f"; default: {field.default}")


def add_method_flags(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    ahead = Parser(prog=parser.prog, add_help=False, allow_abbrev=False)
    ahead.add_argument("--method", default="exact")
    method = find_method(ahead.parse_known_args(words)[0].method)
    add = parser.add_argument_group("search").add_argument
    add("--method", default="exact", metavar="NAME", help="see `wfcr methods`; default: exact")
    add("--time-limit", type=float, default=60, metavar="S", help="wall clock for the whole job; default: 60")
    add("--gap", type=float, default=1e-4, metavar="G", help="stop at this relative gap; default: 1e-4")
    add(
        "--iterations",
        type=int,
        metavar="N",
        help=f"stop after so many; for {method.name}: {method.iteration}",
    )
    add("--threads", type=int, default=1, metavar="N", help="default: 1")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add(
        "--warm-start",
        metavar="NAME",
        help=f"run this method first, or none; default: {method.warm_start or 'none'}",
    )
    add = parser.add_argument_group(f"options of {method.name}").add_argument
    for flag, field in option_flags(method):
        how: dict[str, Any] = {"type": option_type(field), "choices": field.metadata["choices"] or None}
        if option_type(field) is bool:
            how = {"action": argparse.BooleanOptionalAction}
        elif not field.metadata["choices"]:
            how["metavar"] = "NAME" if option_type(field) is str else "N"
        add(flag, dest=f"option_{field.name}", help=option_help(field).replace("%", "%%"), **how)


def budget_from(flags: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(flags, name) for name in _BUDGET}


def options_from(flags: argparse.Namespace) -> dict[str, Any]:
    given = {
        name: value for name, value in vars(flags).items() if name.startswith("option_") and value is not None
    }
    return {name.removeprefix("option_"): value for name, value in given.items()}
