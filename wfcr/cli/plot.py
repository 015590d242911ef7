"""wfcr plot"""

import argparse
from collections.abc import Sequence
from pathlib import Path

from wfcr.cli.export import result_from
from wfcr.cli.farm_flags import add_farm_flags, problem_from
from wfcr.cli.outputs import add_style_flags, check_output, warn_of_unused_styles, write_each
from wfcr.core.judge.findings import UNSOLVED
from wfcr.io.read.formats.documents import is_result_file
from wfcr.result import PICTURES, Result


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr plot`."""
    add_farm_flags(parser, "a result file, or a farm that is not yet solved")
    parser.add_argument(
        "picture", nargs="?", metavar="FILE", help=".png, .svg, .pdf or .html; default: FARM.png"
    )
    parser.add_argument(
        "--out", "--plot", action="append", default=[], metavar="FILE", help="the same; repeat it for several"
    )
    add_style_flags(parser)


def execute(flags: argparse.Namespace) -> int:
    """Draw a result or a farm, and return the exit status."""
    if flags.farm and is_result_file(flags.farm):
        result = result_from(flags)
    else:
        result = Result(problem_from(flags, needs_cables=False), UNSOLVED)
    paths = ([flags.picture] if flags.picture else []) + flags.out
    paths = paths or [str(Path(flags.farm or "example").with_suffix(".png"))]
    for path in paths:
        check_output(path, (*PICTURES, "html"))
    warn_of_unused_styles(flags, paths)

    def write(path: str) -> None:
        result.save(path, names=flags.names)
        print(f"wrote {path}")

    write_each(paths, write)
    return 0
