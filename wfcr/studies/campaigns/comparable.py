"""The runs of campaigns and of other software, and those of them on which methods can be compared."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.tables import TABLE_ENDINGS
from wfcr.studies.campaigns.campaign import default_folder
from wfcr.studies.campaigns.other_runs import joined, read_runs
from wfcr.studies.campaigns.store import Record, Store


def folder_of(source: FilePath) -> Path:
    """The folder that belongs to a campaign file, a table of runs or a folder."""
    given = Path(source)
    if given.suffix.lower() in TABLE_ENDINGS:
        return given.parent
    return default_folder(given) if given.suffix == ".toml" else given


def read_records(sources: Sequence[FilePath]) -> list[Record]:
    """Missing runs among them, which a warning counts."""
    records = joined([record for source in sources for record in _records_of(Path(source))])
    missing = [record for record in records if record.status == "missing"]
    if len(missing) == len(records):
        raise InputError(f"{sources[0]}: none of its {len(records)} runs has been made; see wfcr bench")
    if missing:
        instances = {record.instance for record in records}
        common = {record.instance for record in comparable(records)}
        message = (
            f"{len(missing)} of {len(records)} runs are missing, such as {missing[0].label} on "
            f"{missing[0].instance}; means are over the {len(common)} of {len(instances)} instances "
            "that all methods have"
        )
        if unmade := {record.label for record in missing} - {record.label for record in made(records)}:
            message += f"; left out, with no run at all: {', '.join(sorted(unmade))}"
        warnings.warn(message, InputWarning, stacklevel=3)
    return records


def made(records: list[Record]) -> list[Record]:
    """The records of the runs that have been made."""
    return [record for record in records if record.status != "missing"]


def comparable(records: list[Record]) -> list[Record]:
    """The runs that were made on the instances which all methods have."""
    records = made(records)
    labels = {record.label for record in records}
    present = {(record.instance, record.label) for record in records}
    return [record for record in records if all((record.instance, label) in present for label in labels)]


def _records_of(given: Path) -> list[Record]:
    is_ours = given.name == "results.csv" and given.with_name("campaign.json").exists()
    if given.suffix.lower() in TABLE_ENDINGS and not is_ours:
        return read_runs(given)
    return Store(folder_of(given)).records()
