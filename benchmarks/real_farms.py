"""Thirty real farms: gaps with each kind of cables and turbines, certificates, and bent routes beside a peer.

python benchmarks/real_farms.py gaps --kind two-ratings --topologies ring --most-turbines 100
python benchmarks/real_farms.py certificates
python benchmarks/real_farms.py routes --peer ../peer/bin/python
"""

import argparse
import json
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

from farm_kinds import KINDS
from harness import HERE, Run, data_file, parser_with_data, print_header, print_row, solve

import wfcr
from wfcr import verify


def run(flags: argparse.Namespace, farm: Path, topology: str, *more: str) -> Run:
    limit = ["--max-feeders", "min+2"] if topology == "ring" and flags.study != "routes" else []
    out = flags.runs / flags.study / f"{farm.stem}-{flags.kind}-{topology}.json"
    return solve([str(farm), "--topology", topology, *limit, *more], out)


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
        f"\n{found.count(0)} of {len(found)} proved; median gap "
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


def routes(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    command = [flags.peer, HERE / "peer_routes.py"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as peer:

        def ask(farm: Path) -> dict:
            print(json.dumps([str(farm), topology, 7]), file=peer.stdin, flush=True)
            return json.loads(next(line for line in peer.stdout if line.startswith("answer "))[7:])

        ask(farms[0])  # its first call compiles
        print_header("farm", "wfcr", "peer", "peer's s", "wfcr over peer")
        shares = []
        for farm in farms:
            limits = "--capacity", "7", "--max-feeders", "999", "--time-limit", str(flags.time_limit or 3)
            ours = run(flags, farm, topology, "--bends", *limits).result["cost"]
            theirs = ask(farm)
            if theirs["length"]:
                shares.append((ours or float("inf")) / theirs["length"] - 1)
                print_row(
                    farm.stem,
                    f"{ours or 0:,.0f}",
                    f"{theirs['length']:,.0f}",
                    f"{theirs['seconds']:.1f}",
                    f"{shares[-1]:+.2%}",
                )
    print(f"\non {len(shares)} farms: {statistics.mean(shares):+.2%} on average, at worst {max(shares):+.2%}")


def main() -> None:
    studies = {study.__name__: study for study in (gaps, certificates, routes)}
    parser = parser_with_data(__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--topologies", help="with commas; default: all that the study has")
    parser.add_argument("--on", default="", help="only the farms whose names hold one of these, with commas")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--peer", type=Path, help="the Python of an environment with OptiWindNet 0.3.2")
    parser.add_argument("--kind", choices=KINDS, default="short", help="of cables and turbines, for gaps")
    parser.add_argument("--most-turbines", type=int, default=1000, help="leave out larger farms")
    flags = parser.parse_args()
    warnings.simplefilter("ignore", wfcr.InputWarning)
    farms = sorted(data_file(flags.data, "real-farms").glob("*.json"))
    farms = [farm for farm in farms if any(part in farm.stem for part in flags.on.split(","))]
    farms = [farm for farm in farms if wfcr.read(farm).turbine_count <= flags.most_turbines]
    for topology in (
        flags.topologies or ("branched," if flags.study != "routes" else "") + "radial,ring"
    ).split(","):
        print(f"\n{topology}\n")
        studies[flags.study](flags, farms, topology)


if __name__ == "__main__":
    main()
