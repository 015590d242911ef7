"""Telling the dialects of JSON and YAML apart."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from wfcr.core.electrical.losses import Losses
from wfcr.core.electrical.outages import Outages
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.geojson import site_from_geojson
from wfcr.io.read.formats.optiwindnet import site_from_optiwindnet
from wfcr.io.read.formats.problem import losses_from_dict, outages_from_dict, site_from_dict
from wfcr.io.read.formats.windio import site_from_windio
from wfcr.io.read.site.site import Reading, Site
from wfcr.io.read.text.decoding import located, read_json, warn

DOCUMENT_ENDINGS = (".json", ".geojson", ".yaml", ".yml")
_Energy = TypeVar("_Energy", Losses, Outages)
_DEAREST_KWH = 3.0


def read_document(path: FilePath, encoding: str | None = None) -> Any:
    if Path(path).suffix.lower() in (".json", ".geojson"):
        return read_json(path, encoding)
    from wfcr.io.read.text.yaml_data import read_yaml

    return read_yaml(path, encoding)


def read_site(path: FilePath, how: Reading) -> Site:
    document = read_document(path, how.encoding)
    first = document[0] if isinstance(document, list) and document else document
    keys = set(document) if isinstance(document, Mapping) else set()
    with located(path):
        if "TURBINES" in keys:
            return site_from_optiwindnet(path, document)
        if isinstance(first, Mapping) and ("layouts" in first or "wind_farm" in first):
            return site_from_windio(path, document, how)
        if "type" in keys:
            return site_from_geojson(path, document, how)
        if "problem" in keys:
            return site_from_dict(document["problem"])
        if "format" in keys or Path(path).suffix.lower().endswith("json"):
            return site_from_dict(document)
        raise InputError(
            "this is no windIO farm (layouts), OptiWindNet site (TURBINES) or wfcr problem (format)"
        )


def read_losses(path: FilePath) -> Losses:
    return _priced_energy(path, losses_from_dict)


def read_outages(path: FilePath) -> Outages:
    return _priced_energy(path, outages_from_dict)


def _priced_energy(path: FilePath, from_dict: Callable[[Any], _Energy]) -> _Energy:
    document = read_document(path)
    with located(path):
        terms = from_dict(document)
    if (dearest := np.max(terms.energy_price or 0)) > _DEAREST_KWH:
        warn(path, f"the energy price is per kWh, and {dearest:g} looks like a price per MWh")
    return terms


def is_result_file(path: FilePath) -> bool:
    try:
        document = read_json(path) if Path(path).suffix.lower() == ".json" else None
    except InputError:
        return False
    return isinstance(document, Mapping) and {"problem", "links"} <= set(document)
