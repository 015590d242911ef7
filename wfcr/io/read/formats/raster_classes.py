"""What a raster's values mean: a cost factor for each value or range, or that no cable may run there."""

import math
import os
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, number
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.columns import Fields, squeezed
from wfcr.io.read.text.decoding import located
from wfcr.io.read.text.tables import Row, Sheets, Table, only_one

_FIELDS: Fields = {
    "value": ("count", "value class code"),
    "from": ("count", "from min minimum lower"),
    "to": ("count", "to max maximum upper"),
    "factor": ("count", "factor costfactor pricefactor"),
    "name": ("text", "name label description"),
}
_BARRED = ("barred", "bar", "nogo", "forbidden", "inf")
NO_DATA = "nodata"
_MOST_NAMED = 8


class ValueClass(NamedTuple):
    """The values from ``least`` to ``most``; both are NaN for no data. A ``factor`` of NaN bars them."""

    least: float
    most: float
    factor: float

    def __str__(self) -> str:
        if self.least == self.most:
            return f"{self.least:g}"
        return f"{self.least:g} to {self.most:g}"


def classes_of(given: object) -> list[ValueClass]:
    """From a table's file, or from a mapping of values and pairs to factors."""
    if isinstance(given, str | os.PathLike):
        return _from_file(given)
    if not isinstance(given, Mapping) or not given:
        raise InputError(
            f"raster_classes must be a file, or map values and ranges to factors, not {given!r:.60}"
        )
    return _apart([_value_class(key, factor) for key, factor in given.items()])


def class_factors(classes: list[ValueClass], values: np.ndarray) -> np.ndarray:
    """A value on the edge of two ranges belongs to the upper one, unless it has a class of its own."""
    factors = np.full(values.shape, np.nan, dtype=np.float32)
    is_known = np.isnan(values)
    for band in sorted(classes, key=lambda band: (band.least == band.most, np.nan_to_num(band.least))):
        held = (values >= np.float32(band.least)) & (values <= np.float32(band.most))
        factors[np.isnan(values) if math.isnan(band.least) else held] = band.factor
        is_known |= held
    if not is_known.all():
        unknown = np.unique(values[~is_known])
        shown = ", ".join(f"{value:g}" for value in unknown[:_MOST_NAMED])
        if len(unknown) > _MOST_NAMED:
            shown += f", ... {unknown[-1]:g}"
        raise InputError(f"--raster-classes gives no factor for the values {shown}, which lie round the farm")
    return factors


def _from_file(path: FilePath) -> list[ValueClass]:
    def is_header(found: set[str]) -> bool:
        return "factor" in found and bool(found & {"value", "from", "to"})

    wanted = "the column factor, and either value or from and to"
    table = only_one(path, Sheets(path, None).tables(_FIELDS, is_header, wanted))
    table.warn_of_others(set(_FIELDS))
    classes = []
    for line, row in table.rows:
        with located(table.place, line):
            is_barred = squeezed(table.cell(row, "factor")) in _BARRED
            classes.append(_value_class(_key(table, row), None if is_barred else table.number(row, "factor")))
    with located(path):
        return _apart(classes)


def _key(table: Table, row: Row) -> object:
    if squeezed(table.cell(row, "value")) == NO_DATA:
        return NO_DATA
    value, least, most = (table.optional(row, field) for field in ("value", "from", "to"))
    if (value is None) == ((least, most) == (None, None)):
        raise InputError("a row needs a value, or a range from and to, of which one end may be empty")
    return (least, most) if value is None else value


def _value_class(key: Given, factor: object) -> ValueClass:
    factor = math.nan if factor is None else number(factor, "a class's factor", positive=True)
    if key == NO_DATA:
        return ValueClass(math.nan, math.nan, factor)
    ends = list(key) if isinstance(key, tuple) and len(key) == 2 else [key, key]
    for place, open_end in enumerate((-math.inf, math.inf)):
        is_open = ends[place] in (None, open_end)
        ends[place] = open_end if is_open else number(ends[place], "a class's value", least=-math.inf)
    if ends[0] > ends[1]:
        raise InputError(f"the range from {ends[0]:g} to {ends[1]:g} runs backwards")
    return ValueClass(ends[0], ends[1], factor)


def _apart(classes: list[ValueClass]) -> list[ValueClass]:
    ranges = sorted(band for band in classes if band.least < band.most)
    singles = sorted(band for band in classes if band.least == band.most)
    for lower, upper in (*pairwise(ranges), *pairwise(singles)):
        if upper.least < lower.most or upper[:2] == lower[:2]:
            raise InputError(f"the classes {lower} and {upper} overlap")
    return classes
