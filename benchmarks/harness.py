"""Run wfcr as a user would, one process a run, and measure it."""

import argparse
import csv
import json
import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent


@dataclass(frozen=True)
class Run:
    result: dict
    wall_seconds: float
    megabytes: float

    def cost_at(self, seconds: float) -> float:
        costs = [step["cost"] for step in self.result["trace"] if step["cost"] and step["seconds"] <= seconds]
        return min(costs, default=float("inf"))


def parser_with_data(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument(
        "--shared", type=Path, default=HERE.parents[1] / "shared", help="holds data/ and check-layout"
    )
    parser.add_argument("--runs", type=Path, default=HERE / "runs", help="where result files go")
    return parser


def reference(shared: Path) -> dict[str, dict[str, str]]:
    """The rows of reference.csv, by short name: 01 to 29, n50, n80, n120."""
    with open(shared / "data" / "reference.csv") as file:
        return {
            Path(row["file"]).stem.removeprefix("data_").split("_")[0]: row for row in csv.DictReader(file)
        }


def solve(arguments: list[str], out: Path) -> Run:
    out.parent.mkdir(parents=True, exist_ok=True)
    out.unlink(missing_ok=True)
    started = time.monotonic()
    command = [sys.executable, "-m", "wfcr", "solve", *arguments, "--quiet", "--out", str(out)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
    usage = os.wait4(process.pid, 0)[2]
    return Run(json.loads(out.read_text()), time.monotonic() - started, usage.ru_maxrss / 1024)


def independent_check(shared: Path, row: dict[str, str], result_file: Path) -> bool:
    farm = shared / "data" / row["file"]
    cables = next(path for ending in (".cbl", ".cable") if (path := farm.with_suffix(ending)).exists())
    command = [sys.executable, shared / "check-layout", farm, cables, row["max_feeders"] or "0", result_file]
    return subprocess.run(command, capture_output=True).returncode == 0


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print("|" + "---|" * len(cells))
