"""wfcr verify"""

import argparse
from collections.abc import Sequence

from wfcr import verify
from wfcr.core.support.errors import InputError


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the arguments of `wfcr verify`."""
    parser.add_argument("result", metavar="RESULT.json")
    parser.add_argument("certificate", metavar="FILE", help="from wfcr solve --certificate FILE")


def execute(flags: argparse.Namespace) -> int:
    """Check a result against its certificate, and return the exit status."""
    for path in (flags.result, flags.certificate):
        try:
            open(path, "rb").close()
        except OSError as error:
            raise InputError(f"{path}: can't be read: {error.strerror}") from None
    return verify.main([flags.result, flags.certificate])
