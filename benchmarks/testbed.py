"""Solve public instances and compare with the best known costs. Unknown flags go to `wfcr solve`.

python benchmarks/testbed.py --on 01,20 --gap 1e-6 --time-limit 30
python benchmarks/testbed.py --certify --time-limit 3600
"""

import re
import statistics
import subprocess
import sys
import time
from pathlib import Path

from harness import (
    HERE,
    independent_check,
    instance_flags,
    parser_with_data,
    print_header,
    print_row,
    reference,
    solve,
)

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


def verified(result: Path, proof: Path) -> tuple[str, str, str]:
    started = time.monotonic()
    done = subprocess.run(
        [sys.executable, HERE.parent / "wfcr/verify.py", result, proof], capture_output=True
    )
    verdict = "REJECTED" if done.returncode else "holds"
    return f"{proof.stat().st_size / 1e6:.2f}", f"{time.monotonic() - started:.1f}", verdict


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--on", default="all", help=f"instances and sets, with commas: {', '.join(SETS)}")
    parser.add_argument("--certify", action="store_true", help="write a certificate, and time its check")
    flags, passed_on = parser.parse_known_args()
    rows = reference()
    label = re.sub(r"[^\w.]+", "-", " ".join(passed_on + ["certify"] * flags.certify)).strip("-") or "default"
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
        *(("certificate (MB)", "checked in (s)", "verdict") if flags.certify else ()),
    )
    excesses = []
    gains = []
    seconds = 0.0
    for name in (name for part in flags.on.split(",") for name in SETS.get(part, [part])):
        row = rows[name]
        out = flags.runs / label / f"{name}.json"
        proof = out.with_suffix(".proof").resolve()
        more = ["--certificate", str(proof)] if flags.certify else []
        run = solve([*instance_flags(flags.data, name), *passed_on, *more], out)
        result = run.result
        best = float(row["best_known"])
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
            "yes" if independent_check(flags.data, name, result) else "NO",
            *(verified(out, proof) if flags.certify else ()),
        )
    if excesses:
        figures = f"worst {max(excesses):.3%}, mean {statistics.mean(excesses):.3%}"
        figures += f"; mean gain {statistics.mean(gains):.2%}"
        print(f"\n{len(excesses)} layouts: {figures}; {seconds:.0f} s in all")


if __name__ == "__main__":
    main()
