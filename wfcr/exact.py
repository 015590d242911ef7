"""``python -m wfcr.exact [FARM] [options]``: the same as ``wfcr solve [FARM] --method exact``."""

import sys

from wfcr.cli import run

if __name__ == "__main__":
    run(["solve", "--method", "exact", *sys.argv[1:]])
