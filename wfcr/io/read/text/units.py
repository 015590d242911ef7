"""The unit that a heading or a cell names, as a factor to the unit that wfcr counts in."""

import re
import unicodedata
from typing import NamedTuple

_LENGTHS = {
    "m": 1.0,
    "km": 1e3,
    "ft": 0.3048,
    "kft": 304.8,
    "yd": 0.9144,
    "usft": 1200 / 3937,
    "mi": 1609.344,
    "nmi": 1852.0,
}
_WORDS = {
    r"\b(?:linear|lineal|lin|running)\b\.?": "",
    r"\bl\.?ft?\b|\blinft\b": "ft",
    r"\b(?:lm|lfm)\b": "m",
    r"\b1,?000 ?f(?:ee|oo)?t": "kft",
    r"yards?": "yd",
    r"kilovolts?": "kv",
    r"volts?": "v",
    r"kilomet(?:er|re)s?": "km",
    r"met(?:er|re)s?": "m",
    r"us ?survey ?f(?:ee|oo)?t|ftus|us ?f(?:ee|oo)?t": "usft",
    r"f(?:ee|oo)t": "ft",
    r"nautical ?miles?": "nmi",
    r"miles?": "mi",
    r"ohms?|ω": "ohm",
    r"amp(?:ere)?s?\b": "a",
    r"(?:us|a|c|nz)?\$|[€£¥₩₹]|euros?|dollars?|pounds?|yen|yuan|kroner|\bkr\b": "¤",
    r"thousands?|'000s?|\b1,?000s?\b": "k",
    r"millions?|\bmio\b|\bmn\b": "m",
    r"\bin\b": "",
    "μ": "u",
}
_CURRENCIES = "eur|usd|gbp|dkk|nok|sek|cny|rmb|jpy|krw|twd|pln|chf|cad|aud|nzd|inr|brl"
_SIGNS = {"€": "eur", "£": "gbp", "euro": "eur", "pound": "gbp"}
_DATUM = re.compile(
    r"utm\w*|epsg\w*|wgs\w*|etrs\w*|nad\d*|ed\d+|osgb\w*|bng|gda\w*|mga\w*|twd\d+|rgf\w*|sweref\w*|euref\w*|"
    r"itm|tm\d*|rd|lambert\w*|zone\w*|z?\d+[a-z]?|grid|datum|[ck]oord\w*|[ne]|east|north|[øöo]st|nord"
)
_ANGLE = re.compile(r"deg\w*|dd|dms?|ddm|decimal\w*|min\w*|sec\w*")
_HEMISPHERE = re.compile("[nsew]|north|south|east|west")
# Inches, and words for large numbers that look like the code of a currency.
_NOT_IN_A_CELL = re.compile(r"\b(?:in|mio|mln|mil|bln|bil|mrd|tsd|ths|tbc|tbd|max)\b", re.IGNORECASE)
# What data sheets add to a unit: a price's year, a resistance's temperature, a depth's datum.
_YEAR = r"(?<!\d)(?:19[89]|20\d)\d(?!\d)|\b(?:real|nominal|prices)\b"
_REMARKS = {
    "price": _YEAR,
    "money": _YEAR,
    "impedance": r"(?:\bat\b|@)?\s*\d+\s*(?:°\s*C|deg\s*C|C|Hz)\b|\b(?:ac|dc|max)\b",
    "length": r"(?:\b(?:below|rel\w*\.?(?: to)?|wrt|to)\s*)?"
    r"(?:(?<=m)|\b)(?:LAT|MSL|CD|ML+W+S?|chart datum)\b",
}
# For each quantity that has no length in it: its units. One that is per length counts per km.
_PLAIN = {
    "power": {"mw": 1.0, "kw": 1e-3, "w": 1e-6, "gw": 1e3},
    "apparent power": {"mva": 1.0, "kva": 1e-3},
    "current": {"a": 1.0, "ka": 1e3},
    "voltage": {"kv": 1.0, "v": 1e-3},
    "time": {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "min": 60.0, "h": 3600.0},
    "count": dict.fromkeys(("turbines", "wtg", "wtgs", "units", "no", "number", "links"), 1.0),
    "mark": {"yesno": 1.0, "yn": 1.0},
}
_PER_KM = {
    "impedance": {"ohm": 1.0, "mohm": 1e-3, "uohm": 1e-6},
    "loss": {"w": 1.0, "kw": 1e3},
    "capacitance": {"nf": 1.0, "uf": 1e3, "pf": 1e-3},
    "inductance": {"mh": 1.0, "uh": 1e-3},
}
_SCALES = {"k": 1e3, "m": 1e6, "mm": 1e6}  # of money
_KILOMETRE = _LENGTHS["km"]
_ANY_LENGTH = "|".join(_LENGTHS)
_FIRST_UTM_CODES = {"wgs84n": 32600, "wgs84s": 32700, "etrs89n": 25800, "ed50n": 23000, "nad83n": 26900}


class Unit(NamedTuple):
    """The factor to our unit, and the currency if one is named."""

    factor: float = 1.0
    currency: str = ""


def known_units(quantity: str) -> str:
    """The units that a quantity may have, for a message."""
    lengths = ", ".join(_LENGTHS)
    if quantity in _PER_KM:
        return f"{', '.join(_PER_KM[quantity])}, per {lengths}"
    others = {"length": lengths, "angle": "degrees", "money": "any currency, with k or M before it"}
    others["rate"] = "failures per km and year, or per 100 km and year"
    return ", ".join(_PLAIN.get(quantity, ())) or others.get(quantity, f"{others['money']}, per {lengths}")


def parse_unit(text: str, quantity: str) -> Unit | None:
    """None if the text names no unit of that quantity.

    >>> parse_unit("(M€/km)", "price"), parse_unit("[mE]", "length").factor, parse_unit("MW", "length")
    (Unit(factor=1000.0, currency='eur'), 1.0, None)
    """
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    if quantity in _REMARKS:
        text = re.sub(_REMARKS[quantity], " ", text, flags=re.IGNORECASE)
    plain = text.casefold()
    currency = ""
    if quantity in ("price", "money"):
        code = re.search(rf"(?i:{_CURRENCIES})|(?!PER)[A-Z]{{3}}(?![A-Za-z])", text)
        sign = next((name for mark, name in _SIGNS.items() if mark in plain), "")
        currency = sign or (code[0].lower() if code else "")
        plain = plain.replace(currency, "¤", 1) if code and not sign else plain
    words = [word for word in _spelling(plain) if word]
    factor = _factor(words, "".join(words), quantity)
    return None if factor is None else Unit(factor, currency)


def parse_cell_unit(text: str, quantity: str) -> Unit | None:
    """`parse_unit` for what stands round a number. A heading may hold remarks, but here every sign counts.

    >>> [parse_cell_unit(text, "price") for text in ("M", "( )", "-", "€ M", "€ /km")]
    [None, None, None, None, Unit(factor=0.001, currency='eur')]
    """
    text = re.sub(r"[(\[]([^()\[\]]*\w[^()\[\]]*)[)\]]", r"\1", text)  # as in 700 (m)
    is_spelt = all(char.isalpha() or char in " /" or unicodedata.category(char) == "Sc" for char in text)
    if not is_spelt or _NOT_IN_A_CELL.search(text) or (unit := parse_unit(text, quantity)) is None:
        return None
    words = _spelling(text)
    if quantity == "price" and words[-1] in _LENGTHS and not re.search("/|per", text, re.IGNORECASE):
        return None  # the M of 0.37M is no metre
    if quantity == "length" and not re.fullmatch(
        rf"({'|'.join(_LENGTHS)})?([en]|east|north)?", "".join(words)
    ):
        return None
    return unit


def _spelling(text: str) -> list[str]:
    plain = unicodedata.normalize("NFKC", text).casefold()
    for pattern, word in _WORDS.items():
        plain = re.sub(pattern, word, plain)
    return re.findall(r"[\w¤]+", plain) or [""]


def hemisphere_of(heading: str) -> str:
    """The one of N, S, E and W that a heading names, if any.

    >>> [hemisphere_of(heading) for heading in ("Longitude (°W)", "lat_s", "West", "Lon (WGS84)", "Lat N/S")]
    ['W', 'S', 'W', '', '']
    """
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).casefold())
    named = {word[0].upper() for word in words if _HEMISPHERE.fullmatch(word)}
    return named.pop() if len(named) == 1 else ""


def _factor(words: list[str], joined: str, quantity: str) -> float | None:
    without_datum = [word for word in words if not _DATUM.fullmatch(word)]
    if quantity == "angle":
        is_angle = all(_ANGLE.fullmatch(word) or _HEMISPHERE.fullmatch(word) for word in without_datum)
        return 1.0 if is_angle else None
    if quantity == "length":
        found = re.fullmatch(rf"(?:({_ANY_LENGTH})[en]?)?", "".join(without_datum))
        return found and _LENGTHS[found[1] or "m"]
    if quantity in ("price", "money"):
        return _factor_of_money(words, joined, is_per_length=quantity == "price")
    if quantity == "rate":
        pattern = rf"(?:1|failures?)?(?:per)?(100)?({_ANY_LENGTH})(?:and|per)?(?:years?|yr|y|a)"
        found = re.fullmatch(pattern, joined)
        return found and _KILOMETRE / _LENGTHS[found[2]] / int(found[1] or 1)
    if quantity in _PER_KM:
        units = _PER_KM[quantity]
        found = re.search(rf"({'|'.join(units)})(?:per)?({_ANY_LENGTH})$", joined)
        condition = found and re.fullmatch(r"(?:at)?\d+(?:deg)?c|ac|", joined[: found.start()])
        if found and condition:
            return units[found[1]] * _KILOMETRE / _LENGTHS[found[2]]
        return None
    return _PLAIN[quantity].get(re.sub("^(?:no|number)of", "", joined))


def _factor_of_money(words: list[str], joined: str, is_per_length: bool) -> float | None:
    found = re.fullmatch(rf"(?:(k|m|mm)?¤+|¤(k|m)(?=per|$))?(?:per)?({_ANY_LENGTH})?", joined)
    if "".join(words[:-1]) in ("¤k", "¤m"):  # as in EUR k/km
        found = re.fullmatch(rf"¤()(k|m)({_ANY_LENGTH})", joined)
    if not found:
        return None
    scale = _SCALES.get(found[1] or found[2], 1.0)
    length = found[3]
    if not is_per_length:
        if joined == "¤m":
            return _SCALES["m"]
        return None if length else scale
    if length:
        return scale / _LENGTHS[length]
    return 1.0 if scale == 1 else None


def system_named(heading: str) -> str | None:
    """The coordinate system that a heading names in full.

    >>> system_named("Easting (ETRS89 UTM32N)"), system_named("x, EPSG:27700"), system_named("UTM x")
    ('EPSG:25832', 'EPSG:27700', None)
    """
    text = re.sub(r"[\W_]", "", heading.casefold())
    if code := re.search(r"epsg(\d{4,5})", text):
        return f"EPSG:{code[1]}"
    zone = re.search(r"utm(?:zone|z)?(\d\d?)([ns])", text)
    datum = re.search("wgs84|etrs89|ed50|nad83", text)
    first = _FIRST_UTM_CODES.get(datum[0] + zone[2]) if zone and datum else None
    return f"EPSG:{first + int(zone[1])}" if first and zone else None
