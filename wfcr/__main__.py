"""``python -m wfcr``: the same as ``wfcr``."""

from wfcr.cli import run

if __name__ == "__main__":
    run()
