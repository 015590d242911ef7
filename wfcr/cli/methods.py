"""wfcr methods"""

import argparse
from collections.abc import Sequence

from wfcr.cli.method_flags import option_flags, option_help
from wfcr.core.run.method import Method
from wfcr.methods import METHODS, find_method


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="show this method's options and rules")


def execute(flags: argparse.Namespace) -> int:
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
    return 0


def _summary(method: type[Method]) -> str:
    first = (method.__doc__ or "").partition("\n")[0].removesuffix(".")
    return first[:1].lower() + first[1:]
