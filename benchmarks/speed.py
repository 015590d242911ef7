"""Prove instances shuffled and turned, beside another checkout of wfcr. Unknown flags go to both.

git worktree add ../released dc4b3e0 && python benchmarks/speed.py --beside ../released

A proof that the time limit ends counts as that long. `--only` runs one side, and takes the other's
last times.
"""

import json
import statistics
from pathlib import Path

import numpy as np
from harness import data_file, parser_with_data, print_header, print_row, reference, solve

import wfcr
from wfcr.io.write.testbed import write_turb

LARGE = "01,02,03,04,05,06,20,21,26,27,28,29"


def shuffled(data: Path, name: str, seed: int) -> wfcr.Problem:
    row = reference()[name]
    return turned(wfcr.read(data_file(data, row["file"]), max_feeders=row["max_feeders"] or None), seed)


def shuffled_farm(problem: wfcr.Problem, seed: int) -> wfcr.Problem:
    """For a farm with a border, which is not turned."""
    order = np.random.default_rng(seed).permutation(problem.turbine_count)
    return problem.replace(turbines=problem.turbines[order])


def turned(problem: wfcr.Problem, seed: int) -> wfcr.Problem:
    random = np.random.default_rng(seed)
    angle = random.uniform(0, 2 * np.pi)
    order = random.permutation(problem.turbine_count)
    rotation = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    nodes = (problem.nodes - problem.nodes.mean(axis=0)) @ rotation
    return problem.replace(turbines=nodes[order], substations=nodes[problem.turbine_count :])


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--beside", type=Path, required=True)
    parser.add_argument("--on", default=LARGE)
    parser.add_argument("--shuffles", type=int, default=2)
    parser.add_argument("--only", choices=("ours", "theirs"))
    flags, passed_on = parser.parse_known_args()
    folder = flags.runs.resolve() / "speed"
    folder.mkdir(parents=True, exist_ok=True)
    ratios = []
    totals = np.zeros(2)
    print_header("instance", "shuffle", "theirs (s)", "ours (s)", "ratio")
    for seed in range(1, flags.shuffles + 1):
        for name in flags.on.split(","):
            farm = folder / f"{name}-{seed}.turb"  # every release reads this format
            write_turb(shuffled(flags.data, name, seed), farm)
            results = []
            for side, checkout in (("theirs", flags.beside), ("ours", None)):
                out = folder / f"{name}-{seed}-{side}.json"
                if flags.only in (None, side):
                    solve([str(farm), "--time-limit", "3600", *passed_on], out, checkout)
                results += [json.loads(out.read_text())] if out.exists() else []
            if len(results) == 2:
                assert max(r["bound"] for r in results) <= min(r["cost"] for r in results) * (1 + 1e-9)
                ratios.append(results[0]["seconds"] / results[1]["seconds"])
                totals += [result["seconds"] for result in results]
                times = (f"{r['seconds']:.1f}{'' if r['status'] == 'optimal' else ', open'}" for r in results)
                print_row(name, seed, *times, f"{ratios[-1]:.2f}")
    if ratios:
        print(f"\nin all: {totals[0]:.0f} s and {totals[1]:.0f} s, {totals[0] / totals[1]:.2f} times as fast")
        print(f"as a geometric mean: {statistics.geometric_mean(ratios):.2f} times as fast")


if __name__ == "__main__":
    main()
