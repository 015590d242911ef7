import os
import signal

import pytest
from hypothesis import settings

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
