"""Thirty real farms: gaps, first layouts, certificates, bends round wrecks, and bent routes beside a peer.

python benchmarks/real_farms.py gaps --topologies ring
python benchmarks/real_farms.py first
python benchmarks/real_farms.py certificates
python benchmarks/real_farms.py wrecks
python benchmarks/real_farms.py early --beside ../released
python benchmarks/real_farms.py proofs --beside ../released
python benchmarks/real_farms.py routes --peer ../peer/bin/python
"""

import argparse
import csv
import json
import math
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path

import numpy as np
import shapely
from harness import HERE, Run, data_file, parser_with_data, print_header, print_row, solve

import wfcr
from wfcr import verify
from wfcr.core.geometry.segments import spacing

BEST_KNOWN = HERE / "real_farms.csv"  # `gaps` lowers its costs


def run(
    flags: argparse.Namespace, farm: Path, topology: str, *more: str, checkout: Path | None = None
) -> Run:
    limit = ["--max-feeders", "min+2"] if topology == "ring" and flags.study != "routes" else []
    out = flags.runs / flags.study / f"{farm.stem}-{topology}{'-bent' * ('--bends' in more)}.json"
    return solve([str(farm), "--topology", topology, *limit, *more], out, checkout)


def gaps(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    print_header("farm", "status", "cost", "gap", "first layout (s)", "s")
    found = []
    for farm in farms:
        done = run(flags, farm, topology, "--time-limit", str(flags.time_limit or 60))
        result = done.result
        keep_if_best(farm, topology, result["cost"])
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


def best_known() -> dict[tuple[str, str], float]:
    with open(BEST_KNOWN, encoding="utf-8") as file:
        return {(row["farm"], row["topology"]): float(row["cost"]) for row in csv.DictReader(file)}


def keep_if_best(farm: Path, topology: str, cost: float | None) -> None:
    costs = best_known()
    if cost is not None and cost < costs.get((farm.stem, topology), math.inf) - 0.01:
        costs[farm.stem, topology] = cost
        lines = [f"{name},{shape},{value:.2f}\n" for (name, shape), value in sorted(costs.items())]
        BEST_KNOWN.write_text("".join(["farm,topology,cost\n", *lines]), encoding="utf-8")


def early(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    """The excess over the best known cost after 5 s, on the farms of 100 turbines or more."""
    large = [farm for farm in farms if len(json.loads(farm.read_text())["turbines"]) >= 100]
    for checkout in {None, flags.beside}:
        excess = {}
        for farm in large:
            done = run(flags, farm, topology, "--time-limit", str(flags.time_limit or 5), checkout=checkout)
            excess[farm.stem] = done.cost_at(math.inf) / best_known()[farm.stem, topology] - 1
        worst = max(excess, key=excess.__getitem__)
        mean = statistics.mean(excess.values())
        print(f"{checkout or 'ours'}: {mean:+.2%} on average; at worst {excess[worst]:+.2%}, on {worst}")


def proofs(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    """The time to a proof beside another checkout's. A run that the limit ends counts as that long."""
    limit = "--time-limit", str(flags.time_limit or 15)
    ratios = []
    for farm in farms:
        theirs, ours = (
            run(flags, farm, topology, *limit, checkout=side).result for side in (flags.beside, None)
        )
        ratios.append(theirs["seconds"] / ours["seconds"])
    print(f"as a geometric mean: {statistics.geometric_mean(ratios):.2f} times as fast")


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
        print_row(farm.stem, done.result["status"], *(f"{own:.1f}" for own in times), not check.returncode)


def with_wrecks(farm: Path, folder: Path) -> Path:
    """Five seeded discs, each of a third of the spacing in radius, clear of the nodes."""
    problem, random, wrecks = wfcr.read(farm), np.random.default_rng(0), []
    radius, nodes = spacing(problem.turbines) / 3, shapely.multipoints(problem.nodes)
    while len(wrecks) < 5:
        centre = shapely.Point(random.choice(problem.turbines) + random.normal(0, 2 * radius, 2))
        if centre.distance(shapely.union_all([nodes, *wrecks])) > 1.5 * radius:
            wrecks.append(centre.buffer(radius, quad_segs=2))
    folder.mkdir(parents=True, exist_ok=True)
    wfcr.write_problem(problem.replace(obstacles=[*problem.obstacles, *wrecks]), folder / farm.name)
    return folder / farm.name


def wrecks(flags: argparse.Namespace, farms: list[Path], topology: str) -> None:
    """A run ends once its gap is 5%."""
    print_header("farm", "first layout (s)", "gap", "s")
    limits = "--bends", "--clearance", "100", "--gap", "0.05", "--time-limit", str(flags.time_limit or 30)
    for farm in farms:
        done = run(flags, with_wrecks(farm, flags.runs / "wrecks" / "farms"), topology, *limits)
        gap = 1 if done.result["gap"] is None else done.result["gap"]
        print_row(
            farm.stem, f"{done.first_layout_seconds:.1f}", f"{gap:.1%}", f"{done.result['seconds']:.1f}"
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
    studies = {study.__name__: study for study in (gaps, first, early, proofs, certificates, wrecks, routes)}
    parser = parser_with_data(__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--topologies", help="with commas; default: all that the study has")
    parser.add_argument("--on", default="", help="only the farms whose names hold one of these, with commas")
    parser.add_argument("--time-limit", type=float)
    parser.add_argument("--peer", type=Path, help="the Python of an environment with OptiWindNet 0.3.2")
    parser.add_argument("--beside", type=Path, help="another checkout of wfcr")
    flags = parser.parse_args()
    warnings.simplefilter("ignore", wfcr.InputWarning)
    farms = sorted(data_file(flags.data, "real-farms").glob("*.json"))
    farms = [farm for farm in farms if any(part in farm.stem for part in flags.on.split(","))]
    for topology in (flags.topologies or "branched," * (flags.study != "routes") + "radial,ring").split(","):
        print(f"\n{topology}\n")
        studies[flags.study](flags, farms, topology)


if __name__ == "__main__":
    main()
