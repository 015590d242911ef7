"""wfcr compare"""

import argparse
from collections.abc import Sequence

from wfcr.cli.outputs import check_output, write_each
from wfcr.comparison import compare
from wfcr.core.support.errors import InputError
from wfcr.evaluation import evaluate
from wfcr.io.read.formats.documents import is_result_file
from wfcr.io.read.text.decoding import read_bytes
from wfcr.result import PICTURES, read_result


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr compare`."""
    parser.add_argument(
        "first", metavar="A", help="a result file, or a layout to be priced on the other's problem"
    )
    parser.add_argument("second", metavar="B", help="the same")
    parser.add_argument(
        "--cheapest-cables", action="store_true", help="pass over the cables that a layout names"
    )
    parser.add_argument(
        "--plot",
        "--out",
        action="append",
        default=[],
        metavar="FILE",
        help="one picture of both: .png, .svg or .pdf",
    )


def execute(flags: argparse.Namespace) -> int:
    """Print how two layouts differ, and return the exit status."""
    paths = flags.first, flags.second
    for path in flags.plot:
        check_output(path, PICTURES)
    results = {path: read_result(path) for path in paths if read_bytes(path) and is_result_file(path)}
    if not results:
        raise InputError(
            "one of the two must be a result file; wfcr check FARM --layout FILE --out A.json makes one"
        )
    problem = next(iter(results.values())).problem
    comparison = compare(
        *(
            results.get(path) or evaluate(problem, path, cheapest_cables=flags.cheapest_cables)
            for path in paths
        )
    )
    print(comparison.summary())
    write_each(flags.plot, comparison.save)
    return 0
