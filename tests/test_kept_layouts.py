import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from farms import SHARED, needs_shared

import wfcr
from wfcr.core.check import check
from wfcr.core.layout import Layout

LAYOUTS = sorted(Path(__file__).resolve().parents[1].glob("benchmarks/layouts/*.json"))


@needs_shared
@pytest.mark.parametrize("path", LAYOUTS, ids=lambda path: path.stem)
def test_a_kept_layout_is_valid_and_costs_what_it_states(path):
    kept = json.loads(path.read_text())
    farm = SHARED / "data" / kept["farm"]
    problem = wfcr.read(farm, max_feeders=kept["max_feeders"])
    heads = {link["from"]: problem.node_numbers[link["to"]] for link in kept["links"]}
    verdict = check(problem, Layout(np.array([heads[name] for name in problem.names[: len(heads)]])))
    assert verdict.cost == pytest.approx(kept["cost"], abs=0.01)

    cables = next(file for ending in (".cbl", ".cable") if (file := farm.with_suffix(ending)).exists())
    command = [sys.executable, SHARED / "check-layout", farm, cables, str(kept["max_feeders"] or 0), path]
    assert subprocess.run(command, capture_output=True, text=True).stdout.startswith("valid")
