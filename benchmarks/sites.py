"""Real sites, by length only, beside OptiWindNet if --peer names the Python of an environment that has it.

python benchmarks/sites.py bends --peer ../peer/bin/python
"""

import json
import statistics
import subprocess
import sys
from pathlib import Path

from harness import HERE, data_file, parser_with_data, print_header, print_row, solve

BENDS = [
    ("Walney 1", 4), ("DanTysk", 8), ("Race Bank", 7), ("London Array", 9), ("Hornsea One", 6),
    ("Cazzaro-2022", 6), ("Cazzaro-2022G-140", 6), ("Yi-2019", 6), ("Taylor-2023", 8),
]  # fmt: skip
PROOFS = [(f"Walney {farm}", capacity) for farm in (1, 2) for capacity in (4, 5, 6)] + [("Dudgeon", 6)]
PEER_SOLVERS = ("highs", "ortools")


def peer(python: Path | None, site: Path, capacity: int, seconds: float, route: str) -> list[dict | None]:
    runs = []
    for solver in PEER_SOLVERS:
        command = [
            python,
            HERE / "peer_run.py",
            site,
            str(capacity),
            solver,
            str(seconds),
            "1e-4",
            route,
            "1",
        ]
        done = subprocess.run(command, capture_output=True, text=True) if python else None
        runs.append(json.loads(done.stdout.splitlines()[-1]) if done and not done.returncode else None)
    return runs


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("study", choices=("bends", "proofs"))
    parser.add_argument("--peer", type=Path)
    parser.add_argument("--on", default="", help="only the sites whose names hold one of these, with commas")
    parser.add_argument("--time-limit", type=float, default=60)
    flags, passed_on = parser.parse_known_args()
    bends = flags.study == "bends"
    ratios = []
    print_header("site", "K", "length", "gap", "s", "valid", "peer HiGHS", "s", "peer CP-SAT", "s")
    for name, capacity in BENDS if bends else PROOFS:
        if not any(part in name for part in flags.on.split(",")):
            continue
        site = data_file(flags.data, "sites") / f"{name}.yaml"
        out = flags.runs / flags.study / f"{name} {capacity}.json"
        limits = ["--capacity", str(capacity), "--time-limit", str(flags.time_limit)]
        result = solve([str(site), *limits, *["--bends"] * bends, *passed_on], out).result
        valid = (
            subprocess.run([sys.executable, "-m", "wfcr", "check", out], capture_output=True).returncode == 0
        )
        theirs = peer(flags.peer, site, capacity, flags.time_limit, "segmented" if bends else "straight")
        digits = 4 if result["cost"] < 100 else 0
        cells = [
            cell
            for run in theirs
            for cell in ((f"{run['length']:,.{digits}f}", f"{run['seconds']:.1f}") if run else "--")
        ]
        gap = "-" if result["gap"] is None else f"{result['gap']:.2%}"
        print_row(
            name,
            capacity,
            f"{result['cost']:,.{digits}f}",
            gap,
            f"{result['seconds']:.1f}",
            "yes" if valid else "NO",
            *cells,
        )
        if any(theirs):
            ratios.append(min(run["seconds"] for run in theirs if run) / result["seconds"])
    if ratios and not bends:
        print(
            f"\nthe peer's best time over ours, as a geometric mean: {statistics.geometric_mean(ratios):.1f}"
        )


if __name__ == "__main__":
    main()
