"""wfcr check"""

import argparse
import warnings
from collections.abc import Sequence

from wfcr.cli import NO_LAYOUT
from wfcr.core.audit import audit, outdated_claim
from wfcr.core.errors import InputWarning
from wfcr.io.read.result import read_findings
from wfcr.io.write.summary import amount, printable


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    parser.add_argument("result", metavar="RESULT.json", help="it is judged by the problem that it holds")


def execute(flags: argparse.Namespace) -> int:
    result = read_findings(flags.result)
    faults = audit(result)
    if doubt := outdated_claim(result):
        warnings.warn(f"{flags.result}: {doubt}; solve it again", InputWarning, stacklevel=1)
    print(printable("\n".join(faults)) or f"valid, cost {amount(result.cost)}")
    return NO_LAYOUT if faults else 0
