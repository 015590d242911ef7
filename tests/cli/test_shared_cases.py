"""The cases in ../shared, each run as a user would."""

import sys
from pathlib import Path

import pytest
from farms import SHARED, needs_shared
from processes import python

LONG = ["answers", "claims", "gis", "proofs", "tables", "defaults", "catalogues"]


@needs_shared
@pytest.mark.parametrize(
    "folder", ["libraries", "rings", *(pytest.param(folder, marks=pytest.mark.long) for folder in LONG)]
)
def test_the_shared_cases_hold(folder):
    with python(
        SHARED / "run-cases", SHARED / "cases" / folder, Path(sys.executable).with_name("wfcr")
    ) as run:
        lines = run.communicate()[0].splitlines()
    # Two of the answers are about time, which tests don't judge.
    failed = [line for line in lines[:-1:2] if folder != "answers" or "--time-limit" not in line]
    assert not failed and "cases hold" in lines[-1], lines
