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

    @property
    def first_layout_seconds(self) -> float:
        return next((step["seconds"] for step in self.result["trace"] if step["cost"]), float("inf"))


def parser_with_data(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description, allow_abbrev=False)
    parser.add_argument(
        "--data", "--shared", type=Path, default=HERE / "data", help="the public sets; see docs/benchmarks.md"
    )
    parser.add_argument("--runs", type=Path, default=HERE / "runs", help="where result files go")
    return parser


def reference() -> dict[str, dict[str, str]]:
    """The rows of reference.csv, by name: 01 to 29, n50, n80, n120."""
    with open(HERE / "reference.csv", encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def data_file(data: Path, name: str) -> Path:
    """A file or folder of the public data. The testbed may be in wfcr's own cache instead."""
    from wfcr.instances import testbed

    for path in (data / name, data / "data" / name, testbed.folder().parent / name):
        if path.exists():
            return path.resolve()
    advice = (
        f"run: wfcr instances get {testbed.NAME}" if testbed.NAME in name else "docs/benchmarks.md says where"
    )
    raise SystemExit(f"{data / name} is missing; to get it, {advice}")


def instance_flags(data: Path, name: str) -> list[str]:
    row = reference()[name]
    return [
        str(data_file(data, row["file"])),
        *(["--max-feeders", row["max_feeders"]] if row["max_feeders"] else []),
    ]


def solve(arguments: list[str], out: Path, checkout: Path | None = None) -> Run:
    """With ``checkout``, by the wfcr in that folder."""
    out.parent.mkdir(parents=True, exist_ok=True)
    out.unlink(missing_ok=True)
    started = time.monotonic()
    command = [
        sys.executable,
        "-W",
        "ignore",
        "-m",
        "wfcr",
        "solve",
        *arguments,
        "--quiet",
        "--out",
        str(out.resolve()),
    ]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=checkout)
    usage = os.wait4(process.pid, 0)[2]
    return Run(json.loads(out.read_text()), time.monotonic() - started, usage.ru_maxrss / 1024)


def independent_check(data: Path, name: str, result: dict) -> bool:
    from check_layouts import judge

    row = reference()[name]
    return (
        judge(result | {"max_feeders": int(row["max_feeders"] or 0)}, data_file(data, row["file"])) == "valid"
    )


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_header(*cells: str) -> None:
    print_row(*cells)
    print("|" + "---|" * len(cells))
