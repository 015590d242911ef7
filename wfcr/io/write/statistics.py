"""A run's statistics in a file of their own."""

import json
from pathlib import Path

from wfcr.core.support.statistics import Statistics
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import write_text
from wfcr.io.write.sheets import write_rows

STATISTICS_FORMATS = ("json", "csv", "txt")


def write_statistics(statistics: Statistics, path: FilePath) -> None:
    """JSON holds the mapping as it is, CSV a row for each figure, and text the printed table."""
    ending = Path(path).suffix.lower()
    if ending == ".csv":
        write_rows(path, ("name", "value"), list(statistics.flat().items()))
    else:
        write_text(path, (json.dumps(statistics, indent=1) if ending == ".json" else str(statistics)) + "\n")
