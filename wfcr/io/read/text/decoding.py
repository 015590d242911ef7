"""The one place where bytes become text, and text becomes numbers."""

import contextlib
import json
import math
import re
import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path

import charset_normalizer

from wfcr.core.support.documents import Json
from wfcr.core.support.errors import InputError, InputWarning, NodeError
from wfcr.core.support.text import plural
from wfcr.io.conventions import FilePath
from wfcr.io.inputs import note_input
from wfcr.io.read.text.units import Unit, parse_cell_unit

_YES = ("yes", "y", "true", "x", "1")
_NO = ("no", "n", "false", "0", "")
_MOST_NAMED = 60
MAX_FILE_BYTES = 20_000_000
MAX_LAYER_BYTES = 200_000_000  # for a region's layers, and for our own files with a raster
_LAYER_ENDINGS = (
    ".geojson",
    ".gpkg",
    ".gpkg-wal",
    ".shp",
    ".shx",
    ".dbf",
    ".zip",
    ".kml",
    ".kmz",
    ".osm",
    ".pbf",
)
_MAY_BE_LARGE = re.compile(rb'"raster": \{"bounds"|"FeatureCollection"')
_PREFERENCE = {"utf_8": 0, "utf_16": 0, "utf_16_le": 2, "utf_16_be": 2}  # a code page comes between
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}([,' ]\d{3})+(\.\d*)?", re.ASCII),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}([.' ]\d{3})+(,\d*)?", re.ASCII),
}
_WITH_UNIT = re.compile(r"([^\d#+-]*?)\s*([+-]?\d(?:[\d.,' ]*\d)?)\s*([^\d.,]*)")
_MEASURE = re.compile(r"(?:[NSEW€$£¥]|[A-Z]{3} )?\s*[+-]?\.?\d[\d.,'/: ]*[^\d]{0,10}")
_PHASE_VOLTAGES = re.compile(r"[\d.,]+\s*/\s*([\d.,]+)\s*(?:\([\d.,]+\)|/[\d.,]+)?(.*)")  # U0/U (Um)
_TYPOGRAPHY = str.maketrans(
    {
        "\xa0": " ",
        "\u202f": " ",
        "\u2009": " ",
        **dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014\uff0d", "-"),
        "’": "'",
        "\u200b": None,
    }
)
MEGABYTE = 10**6
_LONGEST_MEASURE = 100  # letters


def read_bytes(path: FilePath) -> bytes:
    """A file's content. One that is missing or too large gets a message."""
    limit = MAX_LAYER_BYTES if Path(path).suffix.lower() in _LAYER_ENDINGS else MAX_FILE_BYTES
    try:
        if Path(path).exists() and not Path(path).is_file():
            raise InputError(f"{path}: this is {'a folder' if Path(path).is_dir() else 'no ordinary file'}")
        with open(path, "rb") as file:
            note_input(path)
            content = file.read(limit + 1)
            if len(content) > limit and _MAY_BE_LARGE.search(content):
                limit = MAX_LAYER_BYTES
                content += file.read(limit + 1 - len(content))
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}") from None
    if len(content) > limit:
        raise InputError(f"{path}: the file is larger than the limit of {limit // MEGABYTE} MB")
    return content


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """The file's text, with plain line ends. ``encoding`` is for a file that is neither UTF-8 nor UTF-16."""
    encodings = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", encoding or "cp1252"]
    readings = charset_normalizer.from_bytes(read_bytes(path), cp_isolation=encodings, threshold=math.inf)
    # They come by how ordinary they look, by which "M€/km" in UTF-8 loses to its garbled form.
    for reading in sorted(readings, key=lambda reading: _PREFERENCE.get(reading.encoding, 1)):
        if "\0" not in str(reading):
            return re.sub(r"\r\r\n|\r\n?", "\n", str(reading)).rstrip("\x1a")
    raise InputError(f"{path}: this is no text in UTF-8, UTF-16 or {encodings[-1]}; name its --encoding")


def read_json(path: FilePath, encoding: str | None = None) -> Json:
    """A JSON file's data. A malformed one gets a message with its line."""
    try:
        return json.loads(read_text(path, encoding))
    except json.JSONDecodeError as error:
        raise InputError(f"{at(path, error.lineno)}: not valid JSON: {error.msg}") from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError(f"{path}: the JSON is nested too deeply, or holds too long a number") from None


def at(path: FilePath, line: int | None) -> str:
    """A place in a file, for a message."""
    return f"{path}, line {line}" if line else str(path)


@contextlib.contextmanager
def located(path: FilePath, line: int | None = None, keep_nodes: bool = False) -> Iterator[None]:
    """Put the file and line in front of an error raised inside."""
    try:
        yield
    except InputError as error:
        if (keep_nodes and isinstance(error, NodeError)) or str(error).startswith(str(path)):
            raise
        raise InputError(f"{at(path, line)}: {error}") from None


def plain(text: str) -> str:
    """The text without typographic marks and outer spaces."""
    return text.translate(_TYPOGRAPHY).strip()


def _read_as(text: str, decimal: str) -> float | None:
    if _GROUPED[decimal].fullmatch(text):
        text = re.sub(r"[' ,]" if decimal == "." else r"[' .]", "", text)
    if decimal == ",":
        text = text.translate(str.maketrans(",.", ".,"))
    return float(text) if _PLAIN.fullmatch(text) else None


def is_figure(cell: object) -> bool:
    """Whether a cell is a number or an angle, in any spelling."""
    text = plain(str(cell))
    return any(_read_as(text, mark) is not None for mark in ".,") or bool(re.search(r"\d\s*°\s*(?!C)", text))


def is_measure(cell: object) -> bool:
    """Whether a cell is a figure, perhaps with a unit or a hemisphere, as in 700 m or 54.008N."""
    return is_figure(cell) or _MEASURE.fullmatch(plain(str(cell))) is not None


class Numbers:
    """Reads the numbers of one file. Its cells together show whether the decimal mark is a comma."""

    def __init__(self, cells: Iterable[object], semicolons: bool = False) -> None:
        self._marks = set()
        for cell in cells:
            if isinstance(cell, str):
                readings = {mark: _read_as(_parted(cell)[0], mark) for mark in ".,"}
                if (readings["."] is None) != (readings[","] is None):
                    self._marks.add("." if readings[","] is None else ",")
        self._point_is_usual = not semicolons

    def __call__(self, cell: object, what: str) -> float:
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return float(cell)
        text = plain(str(cell))
        point = _read_as(text, ".")
        comma = _read_as(text, ",")
        if point is None and comma is None:
            cause = f"is {text!r:.40}, which is not a finite number" if text else "is empty"
            if re.fullmatch(r"\([\d.,' ]+\)|[\d.,' ]+-", text):
                cause += "; if it is negative, put a minus before it"
            elif re.search(r"\d ?(k|m|mn|mio)\b", text, re.IGNORECASE):
                cause += "; write it in full, or name its unit in the heading"
            raise InputError(f"{what} {cause}")
        if point is None or comma is None or point == comma:
            return point if point is not None else comma or 0.0
        if len(self._marks) == 1:
            return point if "." in self._marks else comma
        if "." in text and self._point_is_usual and not self._marks:
            return point
        raise InputError(f"{what} is {text!r}, which may mean {point:g} or {comma:g}; write it without doubt")


def _parted(cell: str) -> tuple[str, str]:
    """The number in a cell, and what stands round it."""
    text = plain(cell)
    found = _WITH_UNIT.fullmatch(text[:_LONGEST_MEASURE])
    if not found or _PLAIN.fullmatch(text):
        return text, ""
    return found[2], f"{found[1]} {found[3]}".strip()


def measured(numbers: Numbers, cell: object, what: str, quantity: str, unit: Unit | None) -> Unit:
    """A cell's value in our unit, and its currency. The cell may name a unit itself, as in 4 MW or € 370."""
    if quantity == "mark":
        return Unit(float(_is_marked(cell, what)))
    if quantity == "voltage" and (voltages := _PHASE_VOLTAGES.fullmatch(plain(str(cell)))):
        cell = " ".join(voltages.groups())
    digits, around = _parted(cell) if isinstance(cell, str) else (cell, "")
    cell_unit = parse_cell_unit(around, quantity) if around and quantity != "text" else None
    if cell_unit is None:
        return Unit(numbers(cell, what) * (unit or Unit()).factor, (unit or Unit()).currency)
    is_currency_alone = (
        quantity in ("price", "money") and not re.search("/|per", around) and cell_unit.factor == 1
    )
    if unit and not is_currency_alone and cell_unit.factor != unit.factor:
        raise InputError(f"{what} is {cell!r:.40}, but its heading names another unit")
    return Unit(
        numbers(digits, what) * (unit or cell_unit).factor, cell_unit.currency or (unit or cell_unit).currency
    )


def _is_marked(cell: object, what: str) -> bool:
    word = str(cell).strip().lower().removesuffix(".0")
    if word not in (*_YES, *_NO):
        raise InputError(f"{what} is {cell!r:.40}; write yes or no")
    return word in _YES


def warn(path: FilePath, message: str) -> None:
    """Warn of something in a file."""
    warnings.warn(f"{path}: {message}", InputWarning, stacklevel=3)


def warn_ignored(path: FilePath, what: str, names: Iterable[object]) -> None:
    """Name the things in a file that have no effect, if there are any."""
    quoted = [f"{name!r:.40}" for name in dict.fromkeys(map(str, names))]
    if quoted:
        more = f" and {len(quoted) - _MOST_NAMED} more" if len(quoted) > _MOST_NAMED else ""
        warn(path, f"ignored the {plural(what, len(quoted))} {', '.join(quoted[:_MOST_NAMED])}{more}")
