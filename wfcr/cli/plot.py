"""wfcr plot"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from wfcr.cli.outputs import check_output
from wfcr.result import PICTURES, read_result


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    parser.add_argument("result", metavar="RESULT.json")
    parser.add_argument(
        "picture", nargs="?", metavar="FILE", help=".png, .svg, .pdf or .html; default: RESULT.png"
    )
    parser.add_argument("--out", "--plot", metavar="FILE", help="the same")


def execute(flags: argparse.Namespace) -> int:
    result = read_result(flags.result)
    path = flags.out or flags.picture or str(Path(flags.result).with_suffix(".png"))
    check_output(path, (*PICTURES, "html"))
    result.save(path)
    print(f"wrote {path}")
    return 0
