"""Solve public instances and compare with the best known costs. Unknown flags go to `wfcr solve`.

python benchmarks/testbed.py --on 01,20 --gap 1e-6 --time-limit 30
"""

import re
import statistics

from harness import independent_check, parser_with_data, print_header, print_row, reference, solve

SMALL = ["07", "08", "09", "10", "12", "13", "14", "15", "16", "17", "18", "19"]
PROVED = ["01", "02", "03", "04", "05", "20", "21"]
HARD = ["06", "26", "27", "28", "29"]
SETS = {
    "small": SMALL,
    "large": sorted(PROVED + HARD),
    "hard": HARD,
    "nineteen": sorted(SMALL + PROVED),
    "all": sorted(SMALL + PROVED + HARD),
    "cazzaro": ["n50", "n80", "n120"],
}


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--on", default="all", help=f"instances and sets, with commas: {', '.join(SETS)}")
    flags, passed_on = parser.parse_known_args()
    rows, label = (
        reference(flags.shared),
        re.sub(r"[^\w.]+", "-", " ".join(passed_on)).strip("-") or "default",
    )
    print(f"wfcr solve {' '.join(passed_on)}\n")
    print_header(
        "instance",
        "status",
        "cost",
        "over best",
        "after 10 s",
        "after 120 s",
        "gain",
        "gap",
        "iterations",
        "s",
        "MB",
        "valid",
    )
    excesses, gains, seconds = [], [], 0.0
    for name in (name for part in flags.on.split(",") for name in SETS.get(part, [part])):
        row, out = rows[name], flags.runs / label / f"{name}.json"
        limit = ["--max-feeders", row["max_feeders"]] if row["max_feeders"] else []
        run = solve([str(flags.shared / "data" / row["file"]), *limit, *passed_on], out)
        result, best = run.result, float(row["best_known"])
        seconds += run.wall_seconds
        if result["cost"] is None:
            print_row(
                name, result["status"], *"------", result["iterations"], f"{run.wall_seconds:.1f}", "-", "-"
            )
            continue
        excesses.append(result["cost"] / best - 1)
        gains.append(1 - result["cost"] / next(step["cost"] for step in result["trace"] if step["cost"]))
        print_row(
            name,
            result["status"],
            f"{result['cost']:,.2f}",
            f"{excesses[-1]:.3%}",
            *(f"{run.cost_at(moment) / best - 1:.2%}" for moment in (10, 120)),
            f"{gains[-1]:.2%}",
            "-" if result["gap"] is None else f"{result['gap']:.3%}",
            result["iterations"],
            f"{run.wall_seconds:.1f}",
            f"{run.megabytes:.0f}",
            "yes" if independent_check(flags.shared, row, out) else "NO",
        )
    if excesses:
        figures = f"worst {max(excesses):.3%}, mean {statistics.mean(excesses):.3%}"
        figures += f"; mean gain {statistics.mean(gains):.2%}"
        print(f"\n{len(excesses)} layouts: {figures}; {seconds:.0f} s in all")


if __name__ == "__main__":
    main()
