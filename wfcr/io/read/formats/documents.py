"""Telling the dialects of JSON and YAML apart."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

import numpy as np

from wfcr.core.electrical.losses import Losses
from wfcr.core.electrical.outages import Outages
from wfcr.core.support.documents import Json
from wfcr.core.support.errors import InputError, one_of
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.geojson import site_from_geojson
from wfcr.io.read.formats.optiwindnet import site_from_optiwindnet
from wfcr.io.read.formats.problem import losses_from_dict, outages_from_dict, site_from_dict
from wfcr.io.read.formats.windio import site_from_windio
from wfcr.io.read.site.site import Reading, Site
from wfcr.io.read.text.decoding import located, read_json

DOCUMENT_ENDINGS = (".json", ".geojson", ".yaml", ".yml")
_Energy = TypeVar("_Energy", Losses, Outages)
_GEOJSON_TYPES = ("FeatureCollection", "Feature")
_DEAREST_KWH = 3.0
_KWH_IN = {"kWh": 1, "MWh": 1000}


def read_document(path: FilePath, encoding: str | None = None) -> Json:
    """A JSON or YAML file's data, by its ending."""
    if Path(path).suffix.lower() in (".json", ".geojson"):
        return read_json(path, encoding)
    from wfcr.io.read.text.yaml_data import read_yaml

    return read_yaml(path, encoding)


def read_site(path: FilePath, how: Reading) -> Site:
    """The farm in a JSON or YAML file, whichever format that has."""
    document = read_document(path, how.encoding)
    first = document[0] if isinstance(document, list) and document else document
    keys = set(document) if isinstance(document, Mapping) else set()
    with located(path):
        if "TURBINES" in keys:
            return site_from_optiwindnet(path, document)
        if isinstance(first, Mapping) and ("layouts" in first or "wind_farm" in first):
            return site_from_windio(path, document, how)
        if "type" in keys and (str(document["type"]) in _GEOJSON_TYPES or Path(path).suffix.endswith("json")):
            return site_from_geojson(path, document, how)
        if "problem" in keys:
            return site_from_dict(document["problem"])
        if "format" in keys or Path(path).suffix.lower().endswith("json"):
            return site_from_dict(document)
        raise InputError(
            "this is no windIO farm (layouts), OptiWindNet site (TURBINES) or wfcr problem (format)"
        )


def read_losses(path: FilePath) -> Losses:
    """The losses that a JSON or YAML file describes."""
    document = read_document(path)
    with located(path):
        return typed_energy(document, losses_from_dict)


def read_outages(path: FilePath) -> Outages:
    """The outages that a JSON or YAML file describes."""
    document = read_document(path)
    with located(path):
        return typed_energy(document, outages_from_dict)


def typed_energy(document: object, from_dict: Callable[[object], _Energy]) -> _Energy:
    """Losses or outages as a user types them, where ``energy_unit`` says what the energy price is for."""
    unit = None
    if isinstance(document, Mapping):
        document = dict(document)
        unit = document.pop("energy_unit", None)
    terms = from_dict(document)
    if terms.energy_price is None:
        return terms
    prices = np.ravel(terms.energy_price) / _KWH_IN[one_of(unit or "kWh", _KWH_IN, "energy unit")]
    if unit is None and prices.max() > _DEAREST_KWH:
        advice = "add the key energy_unit, with MWh or kWh"
        raise InputError(f"an energy price of {prices.max():g} is very much for a kWh; {advice}")
    return replace(terms, energy_price=tuple(prices.tolist()))


def is_result_file(path: FilePath) -> bool:
    """Whether a file holds a result of ours. One that can't be read does not."""
    try:
        document = read_json(path) if Path(path).suffix.lower() == ".json" else None
    except InputError:
        return False
    return isinstance(document, Mapping) and {"problem", "links"} <= set(document)
