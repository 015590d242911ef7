import math
import os
import signal
from collections import defaultdict

import pytest
from hypothesis import settings

QUICK_CASES = 4
LONG_LIST = 8  # cases; more are a sweep, whatever they vary

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "agg")
signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with Ctrl-C ignored
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run a command in an empty folder with an empty cache; return its status, stdout and stderr."""
    from wfcr.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WFCR_CACHE", str(tmp_path / "cache"))

    def run(*words):
        status = main([str(word) for word in words])
        return (status, *capsys.readouterr())

    return run


def pytest_collection_modifyitems(items):
    """Of a sweep over many seeds or pairs, a few evenly spread cases are quick; the others are `long`."""
    sweeps = defaultdict(list)
    for item in items:
        sweeps[item.nodeid.partition("[")[0]].append(item)
    for cases in sweeps.values():
        parameters = getattr(getattr(cases[0], "callspec", None), "params", {})
        if parameters.keys() & {"seed", "pair"} or len(cases) > LONG_LIST:
            stride = math.ceil(len(cases) / max(QUICK_CASES, math.isqrt(len(cases))))
            for place, case in enumerate(cases):
                if place % stride:
                    case.add_marker(pytest.mark.long)
