"""wfcr methods"""

import argparse
from collections.abc import Sequence

from wfcr.cli.method_flags import option_flags, option_help
from wfcr.methods import METHODS, find_method


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    parser.add_argument("name", nargs="?", metavar="NAME", help="show this method's options and rules")


def execute(flags: argparse.Namespace) -> int:
    if flags.name is None:
        for method in METHODS.values():
            print(f"{method.name:<20}{method.summary}")
        print("\n`wfcr methods NAME` shows a method's options and the rules that it honours.")
        return 0
    method = find_method(flags.name)
    print(f"{method.name}: {method.summary}")
    print(f"accepts: {', '.join(sorted(method.rules))}")
    print(f"an iteration: {method.iteration}\nwarm start: {method.warm_start or 'none'}")
    for flag, field in option_flags(method):
        choices = f" {{{','.join(field.metadata['choices'])}}}" if field.metadata["choices"] else ""
        print(f"  {flag}{choices}\n      {option_help(field)}")
    return 0
