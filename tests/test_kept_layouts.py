import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
from farms import SHARED, needs_shared

BENCHMARKS = Path(__file__).resolve().parents[1] / "benchmarks"
judge = runpy.run_path(str(BENCHMARKS / "check_layouts.py"))["judge"]


@needs_shared
@pytest.mark.parametrize("path", sorted(BENCHMARKS.glob("layouts/*.json")), ids=lambda path: path.stem)
def test_a_kept_layout_is_valid_and_costs_what_it_states(path):
    kept = json.loads(path.read_text())
    farm = SHARED / "data" / kept["farm"]
    assert judge(kept, farm) == "valid"

    cables = next(file for ending in (".cbl", ".cable") if (file := farm.with_suffix(ending)).exists())
    command = [sys.executable, SHARED / "check-layout", farm, cables, str(kept["max_feeders"] or 0), path]
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("valid")


@pytest.mark.parametrize(
    ("heads", "verdict"),
    [
        ((0, 1, 0), "valid"),
        ((0, 1), "not one link for each turbine"),
        ((0, 1, 2), "an overload or a cycle"),
        ((2, 1, 0), "an overload or a cycle"),
        ((0, 0, 0), "too many feeders"),
        ((3, 0, 0), "two links cross"),
        ((0, 3, 0), "it costs 110.00"),
    ],
)
def test_the_check_of_kept_layouts_finds_faults(tmp_path, heads, verdict):
    (farm := tmp_path / "farm.turb").write_text("0 0 -1\n3 0 1\n3 4 1\n0 4 1\n")
    farm.with_suffix(".cbl").write_text("1 5 99\n2 20 99\n")
    links = [{"from": str(tail), "to": str(head)} for tail, head in enumerate(heads, start=1)]
    assert judge({"links": links, "max_feeders": 2, "cost": 100}, farm) == verdict
