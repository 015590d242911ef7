"""The table of the campaign ablation.toml: what the search takes without each part, for each shape.

wfcr bench ablation.toml && python ablation.py

Times and nodes are geometric means over the instances and seeds. A run that the limit ends counts as that
long, and its gap is shown. A part that is never called on a shape has no figures there.
"""

import argparse
import statistics
import warnings
from collections import defaultdict

from harness import HERE, print_header, print_row

from wfcr.studies.campaigns.comparable import made, read_records
from wfcr.studies.campaigns.store import Record

SHAPES = ("trees", "strings", "rings")


def figures(runs: list[Record]) -> str:
    seconds = statistics.geometric_mean(run.seconds for run in runs)
    nodes = statistics.geometric_mean(1 + run.statistics.get("nodes", 0) for run in runs) - 1
    roots = [run.statistics.get("root_bound") or run.statistics.get("lp_bound") or 0 for run in runs]
    root_gap = statistics.mean(max(0, 1 - root / run.best) for root, run in zip(roots, runs, strict=True))
    gaps = [1 if run.gap is None else run.gap for run in runs if not run.is_proved]
    still_open = f" ({len(gaps)} open, {statistics.mean(gaps):.2%})" if gaps else ""
    return f"{seconds:.1f}{still_open} | {root_gap:.2%} | {nodes:.0f}"


def is_called(part: str, runs: list[Record]) -> bool:
    return part == "none" or any(run.statistics.get(f"{part}.calls") for run in runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaign", nargs="?", default=HERE / "ablation.toml")
    warnings.simplefilter("ignore")
    runs: dict[str, dict[str, list[Record]]] = defaultdict(lambda: defaultdict(list))
    for run in made(read_records([parser.parse_args().campaign])):
        runs[run.label.rpartition("=")[2]][run.instance.split()[0]].append(run)
    print_header("without", *(name for shape in SHAPES for name in (f"{shape}: s", "root gap", "nodes")))
    for part, by_shape in runs.items():
        applies = [by_shape[shape] and is_called(part, runs["none"][shape]) for shape in SHAPES]
        cells = [
            figures(by_shape[shape]) if used else " | | " for shape, used in zip(SHAPES, applies, strict=True)
        ]
        print_row("nothing" if part == "none" else f"`{part}`", *cells)


if __name__ == "__main__":
    main()
