"""Files of cables: tables, the testbed's, ORBIT's and windIO's."""

import os
from collections.abc import Mapping
from pathlib import Path

from wfcr.core.electrical.cables import Cable, catalogue
from wfcr.core.support.documents import Given, Json
from wfcr.core.support.errors import InputError, number
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.cable_table import read_cable_table
from wfcr.io.read.formats.testbed import read_cbl
from wfcr.io.read.formats.windio import site_from_windio
from wfcr.io.read.site.cable_ratings import make_cable
from wfcr.io.read.site.cable_sense import at_one_voltage
from wfcr.io.read.site.site import Reading
from wfcr.io.read.text.decoding import located, read_bytes, warn_ignored
from wfcr.io.read.text.tables import TABLE_ENDINGS

_ORBIT = {
    "current_capacity": "ampacity", "rated_voltage": "voltage", "cost_per_km": "price",
    "ac_resistance": "resistance", "capacitance": "capacitance", "inductance": "inductance",
}  # fmt: skip
_ENDINGS = (".cbl", ".cable", *TABLE_ENDINGS, ".yaml", ".yml")


def given_cables(cables: Given, capacity: int | None, how: Reading | None = None) -> Given:
    """The catalogue that the caller asks for, as files, a list or a capacity; None if none."""
    if capacity is not None:
        if cables is not None:
            raise InputError("give either cables or a capacity, not both")
        return [Cable(capacity, 1.0)]
    paths = [cables] if isinstance(cables, str | os.PathLike) else cables
    if not (
        isinstance(paths, list | tuple)
        and paths
        and all(isinstance(entry, str | os.PathLike) for entry in paths)
    ):
        return cables
    how = how or Reading()
    from_files = [cable for path in paths for cable in _read(path, how)]
    with located(paths[-1]):
        return at_one_voltage(catalogue(from_files), how.voltage)


def _read(path: FilePath, how: Reading) -> list[Cable]:
    if (suffix := Path(path).suffix.lower()) not in _ENDINGS:
        read_bytes(path)  # a missing file is the likelier cause
        raise InputError(f"{path}: a cable file must end in one of {', '.join(_ENDINGS)}")
    if suffix in (".cbl", ".cable"):
        return read_cbl(path, how.encoding)
    if suffix in TABLE_ENDINGS:
        return read_cable_table(path, how)
    from wfcr.io.read.text.yaml_data import read_yaml

    document = read_yaml(path, how.encoding)
    with located(path):
        if isinstance(document, Mapping) and "current_capacity" in document:
            return [_from_orbit(path, document, how)]
        if (read_cables := site_from_windio(path, document, how).cables) is None:
            raise InputError("this is no cable of ORBIT's, and no windIO farm with cables")
        return list(read_cables())


def _from_orbit(path: FilePath, document: Mapping[str, Json], how: Reading) -> Cable:
    for key in ("rated_voltage", "cost_per_km"):
        if key not in document:
            raise InputError(f"ORBIT's cable lacks the key {key!r}")
    warn_ignored(path, "key", [key for key in document if key not in (*_ORBIT, "name")])
    figures = {field: number(document[key], key) for key, field in _ORBIT.items() if key in document}
    return make_cable(
        str(document.get("name") or Path(path).stem), figures | {"price": figures["price"] / 1000}, how
    )
