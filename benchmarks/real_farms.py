"""Thirty real farms: gaps with each kind of cables and turbines, and certificates.

python benchmarks/real_farms.py gaps --kind two-ratings --topologies ring --most-turbines 100
python benchmarks/real_farms.py certificates

Unknown flags, such as `--without sectors`, go to wfcr."""

import argparse
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

from farm_kinds import KINDS
from harness import Run, data_file, parser_with_data, print_header, print_row, solve

import wfcr
from wfcr import verify


def run(flags: argparse.Namespace, farm: Path, topology: str, *more: str) -> Run:
    limit = ["--max-feeders", "min+2"] if topology == "ring" else []
    out = flags.runs / flags.study / f"{farm.stem}-{flags.kind}-{topology}.json"
    return solve([str(farm), "--topology", topology, *limit, *more, *flags.passed_on], out)


def gaps(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    print_header("farm", "status", "cost", "gap", "first layout (s)", "s")
    found = []
    for farm in farms:
        changed = flags.runs / "farms" / flags.kind / farm.name
        changed.parent.mkdir(parents=True, exist_ok=True)
        wfcr.write_problem(KINDS[flags.kind](wfcr.read(farm)), changed)
        done = run(flags, changed, topology, "--time-limit", str(flags.time_limit or 60))
        result = done.result
        found.append(0.0 if result["status"] == "optimal" else result["gap"] or 1.0)
        figures = f"{result['cost'] or 0:,.0f}", f"{found[-1]:.2%}", f"{done.first_layout_seconds:.1f}"
        print_row(farm.stem, result["status"], *figures, f"{result['seconds']:.1f}")
    print(
        f"\n{found.count(0)} of {len(found)} proved; mean gap {statistics.mean(found):.2%}, median "
        f"{statistics.median(found):.2%}, worst {max(found):.2%}"
    )


def certificates(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    print_header("farm", "status", "solved in (s)", "checked in (s)", "holds")
    for farm in farms:
        proof = flags.runs.resolve() / flags.study / f"{farm.stem}-{topology}.proof"
        done = run(
            flags, farm, topology, "--time-limit", str(flags.time_limit or 10), "--certificate", str(proof)
        )
        started = time.monotonic()
        check = subprocess.run(
            [sys.executable, verify.__file__, proof.with_suffix(".json"), proof], capture_output=True
        )
        times = done.wall_seconds, time.monotonic() - started
        print_row(
            farm.stem, done.result["status"], *(f"{seconds:.1f}" for seconds in times), not check.returncode
        )


def main() -> None:
    studies = {study.__name__: study for study in (gaps, certificates)}
    parser = parser_with_data(__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--topologies", default="branched,radial,ring", help="with commas")
    parser.add_argument("--on", default="", help="only the farms whose names hold one of these, with commas")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--kind", choices=KINDS, default="short", help="of cables and turbines, for gaps")
    parser.add_argument("--most-turbines", type=int, default=1000, help="leave out larger farms")
    flags, passed_on = parser.parse_known_args()
    flags.passed_on = passed_on
    warnings.simplefilter("ignore", wfcr.InputWarning)
    farms = sorted(data_file(flags.data, "real-farms").glob("*.json"))
    farms = [farm for farm in farms if any(part in farm.stem for part in flags.on.split(","))]
    farms = [farm for farm in farms if wfcr.read(farm).turbine_count <= flags.most_turbines]
    for topology in flags.topologies.split(","):
        print(f"\n{topology}\n")
        studies[flags.study](flags, farms, topology)


if __name__ == "__main__":
    main()
