"""wfcr check"""

import argparse
from collections.abc import Sequence

from wfcr.cli import NO_LAYOUT
from wfcr.core.audit import audit
from wfcr.io.summary import amount, printable
from wfcr.result import read_result


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    parser.add_argument("result", metavar="RESULT.json", help="it is judged by the problem that it holds")


def execute(flags: argparse.Namespace) -> int:
    result = read_result(flags.result)
    faults = audit(result)
    print(printable("\n".join(faults)) or f"valid, cost {amount(result.cost)}")
    return NO_LAYOUT if faults else 0
