"""Thirty real farms: gaps by topology, the time to a first layout, and bent routes beside OptiWindNet.

python benchmarks/real_farms.py gaps --topologies ring
python benchmarks/real_farms.py first
python benchmarks/real_farms.py routes --peer ../peer/bin/python
"""

import argparse
import json
import statistics
import subprocess
from pathlib import Path

from harness import HERE, Run, data_file, parser_with_data, print_header, print_row, solve


def run(flags: argparse.Namespace, farm: Path, topology: str, *more: str) -> Run:
    limit = ["--max-feeders", "min+2"] if topology == "ring" and flags.study != "routes" else []
    out = flags.runs / flags.study / f"{farm.stem}-{topology}{'-bent' * ('--bends' in more)}.json"
    return solve([str(farm), "--topology", topology, *limit, *more], out)


def gaps(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    print_header("farm", "status", "cost", "gap", "first layout (s)", "s")
    found = []
    for farm in farms:
        done = run(flags, farm, topology, "--time-limit", str(flags.time_limit or 60))
        result = done.result
        found.append(0.0 if result["status"] == "optimal" else result["gap"] or 1.0)
        figures = f"{result['cost'] or 0:,.0f}", f"{found[-1]:.2%}", f"{done.first_layout_seconds:.1f}"
        print_row(farm.stem, result["status"], *figures, f"{result['seconds']:.1f}")
    print(
        f"\n{found.count(0)} of {len(found)} proved; median gap "
        f"{statistics.median(found):.2%}, worst {max(found):.2%}"
    )


def first(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    """A gap of 99% ends a run as soon as it has a layout and any bound."""
    for bends in ([], ["--bends"]):
        limits = "--gap", "0.99", "--time-limit", str(flags.time_limit or 10)
        seconds = {
            farm.stem: run(flags, farm, topology, *bends, *limits).first_layout_seconds for farm in farms
        }
        late = ", ".join(f"{name} {time:.1f}" for name, time in seconds.items() if time > 2) or "none"
        print(
            f"{'bent' if bends else 'straight'}: median "
            f"{statistics.median(seconds.values()):.1f} s; over 2 s: {late}"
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
            ours, theirs = run(flags, farm, topology, "--bends", *limits).result["cost"], ask(farm)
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
    studies = {study.__name__: study for study in (gaps, first, routes)}
    parser = parser_with_data(__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--topologies", help="with commas; default: all that the study has")
    parser.add_argument("--on", default="", help="only the farms whose names hold one of these, with commas")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--peer", type=Path, help="the Python of an environment with OptiWindNet 0.3.2")
    flags = parser.parse_args()
    farms = sorted(data_file(flags.data, "real-farms").glob("*.json"))
    farms = [farm for farm in farms if any(part in farm.stem for part in flags.on.split(","))]
    for topology in (flags.topologies or "branched," * (flags.study != "routes") + "radial,ring").split(","):
        print(f"\n{topology}\n")
        studies[flags.study](flags, farms, topology)


if __name__ == "__main__":
    main()
