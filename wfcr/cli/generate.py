"""wfcr generate"""

import argparse
import inspect
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, whole
from wfcr.instances import synthetic
from wfcr.io.write.files import make_folder
from wfcr.io.write.problem import write_problem
from wfcr.io.write.testbed import write_turb

_GENERATORS: dict[str, Callable[..., Problem]] = {
    "cazzaro": synthetic.cazzaro,
    "nedlin": synthetic.nedlin,
    "grid": synthetic.grid,
}
_SETTINGS = ("turbines", "substation", "rating", "size", "substations", "rows", "columns", "spacing", "seed")


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr generate`."""
    add = parser.add_argument
    add(
        "style",
        choices=tuple(_GENERATORS),
        help="in the manner of Cazzaro et al. or of Nedlin, or a regular grid",
    )
    add(
        "--turbines",
        type=int,
        metavar="N",
        help="cazzaro (the paper has 50, 80 and 120; default: 50), nedlin",
    )
    add("--substation", choices=(*synthetic.PLACES, "center"), help="cazzaro, grid; default: top")
    add(
        "--rating", type=float, metavar="MW", help="cazzaro: 7, 8 (default) or 8.4, which picks the cable set"
    )
    add(
        "--size",
        type=int,
        metavar="1..8",
        help="nedlin: from 22 turbines (default) to 431 with 31 substations",
    )
    add("--substations", type=int, metavar="N", help="nedlin")
    add("--rows", type=int, metavar="N", help="grid; default: 5")
    add("--columns", type=int, metavar="N", help="grid; default: 10")
    add("--spacing", type=float, metavar="M", help="grid; default: 800")
    add("--seed", type=int, metavar="N", help="cazzaro, nedlin; default: 0")
    add("--count", type=int, default=1, metavar="N", help="so many farms, with the seeds that follow")
    add(
        "--out",
        default=".",
        metavar="PATH",
        help="a .json problem file, a .turb file (with its .cbl), or a folder",
    )


def execute(flags: argparse.Namespace) -> int:
    """Write synthetic farms, and return the exit status."""
    generator = _GENERATORS[flags.style]
    count = whole(flags.count, "the count")
    out = Path(flags.out)
    given = {name: getattr(flags, name) for name in _SETTINGS if getattr(flags, name) is not None}
    for name in given.keys() - inspect.signature(generator).parameters.keys():
        raise InputError(f"--{name} does not apply to {flags.style}")
    is_file = out.suffix.lower() in (".json", ".turb")
    if count > 1 and (is_file or flags.style == "grid"):
        raise InputError("--count needs a seeded style, and a folder for --out")
    if out.suffix and not is_file and not out.is_dir():
        raise InputError(f"{out}: the file must end in .json or .turb")
    for step in range(count):
        later_seed = {"seed": given.get("seed", 0) + step} if step else {}
        problem = generator(**(given | later_seed))
        path = out if is_file else make_folder(out) / (re.sub(r"[^\w.]+", "-", problem.name) + ".json")
        (write_turb if path.suffix.lower() == ".turb" else write_problem)(problem, path)
        print(f"wrote {path}: {problem.name}")
    return 0
