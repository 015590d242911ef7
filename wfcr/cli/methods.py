"""wfcr methods"""

import argparse
from collections.abc import Sequence

from wfcr.cli.method_flags import option_flags, option_help, special_flags
from wfcr.core.run.method import Method
from wfcr.methods import METHODS, find_method
from wfcr.solvers.branch_cut.parts.plugin import Plugin
from wfcr.solvers.milp.engine_choice import EngineChoice


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr methods`."""
    parser.add_argument("name", nargs="?", metavar="NAME", help="show this method's options and rules")


def execute(flags: argparse.Namespace) -> int:
    """List the methods or describe one, and return the exit status."""
    if flags.name is None:
        for method in METHODS.values():
            print(f"{method.name:<20}{_summary(method)}")
        print("\n`wfcr methods NAME` shows a method's options and the rules that it honours.")
        return 0
    method = find_method(flags.name)
    print(f"{method.name}: {_summary(method)}")
    print(f"accepts: {', '.join(sorted(method.rules))}")
    print(f"an iteration: {method.iteration}\nwarm start: {method.warm_start or 'none'}")
    print(f"--paper: {', '.join(method.papers) or 'it is from no paper'}")
    for flag, _, known in option_flags(method):
        choices = f" {{{','.join(known.choices)}}}" if known.choices else ""
        print(f"  {flag}{choices}\n      {option_help(known)}")
    for name, (flag, how) in special_flags(method).items():
        print(f"  {flag} {how['metavar']}\n      {method.options[name].help}")
    if issubclass(method, EngineChoice):
        print("\nparts of the engine, for --without, with their parameters, for --param:")
        for part in method.parts:
            _describe(part)
    return 0


def _describe(part: type[Plugin]) -> None:
    print(f"  {part.name} ({part.kind}{'' if part.optional else ', never off'}): {_summary(part)}")
    for name, known in part.parameters.items():
        print(f"      {part.name}.{name}: {option_help(known)}")


def _summary(method: type[Method] | type[Plugin]) -> str:
    first = (method.__doc__ or "").partition("\n")[0].removesuffix(".")
    return first[:1].lower() + first[1:]
