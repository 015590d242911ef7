"""Latitudes and longitudes as people write them."""

import re

from wfcr.core.support.errors import InputError
from wfcr.io.read.text.decoding import plain
from wfcr.io.read.text.units import hemisphere_of

_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"""([NSEW])?\s*([+-])?{_PART}(?:\s*[°º˚:d]\s*|\s+|(?=[NSEW]|$))
    (?:{_PART}(?:\s*['′´:]\s*|\s+|(?=[NSEW]|$))
    (?:{_PART}\s*(?:"|″|”|'')?\s*)?)?([NSEW])?""",
    re.VERBOSE | re.IGNORECASE,
)
_DECIMALS = 12
_SIXTIETHS = 60


def angle(cell: object, axis: str, heading: str = "") -> float:
    """Decimal degrees from a number, or from degrees, minutes and seconds. ``axis`` is latitude or longitude.

    >>> angle("54°30.6'N", "latitude"), angle("W 3 15 36", "longitude"), angle("-3,25", "longitude")
    (54.51, -3.26, -3.25)
    """
    text = f"{cell:.12f}" if isinstance(cell, float) else plain(str(cell))
    if re.fullmatch(r"[+-]?\d[.,]\d+[eE][+-]?\d{1,2}", text):
        text = f"{float(text.replace(',', '.')):.12f}"
    match = _ANGLE.fullmatch(text)
    if not match:
        raise InputError(f"the {axis} is {text!r:.40}, which is no angle" if text else f"the {axis} is empty")
    first, sign, *given, last = match.groups()
    parts = [float(part.replace(",", ".")) for part in given if part]
    side = (first or last or "").upper()
    directions = "NS" if axis == "latitude" else "EW"
    if side not in directions or (first and last) or (side and sign == "-"):
        raise InputError(f"the {axis} is {text!r}, with a wrong or doubled direction; are the two swapped?")
    named = hemisphere_of(heading)
    if named not in directions:
        raise InputError(
            f"the heading {heading!r} names a direction that no {axis} has; are the two swapped?"
        )
    if named in ("S", "W") and sign == "-":
        raise InputError(f"the {axis} is {text!r} under {heading!r}, so its direction is doubled; keep one")
    side = side or named
    degrees = round(sum(part / _SIXTIETHS**place for place, part in enumerate(parts)), _DECIMALS)
    if max(parts[1:], default=0) > _SIXTIETHS or not all(part.is_integer() for part in parts[:-1]):
        raise InputError(f"the {axis} is {text!r}, which is not degrees, minutes and seconds")
    if degrees > (90 if axis == "latitude" else 360):
        raise InputError(f"the {axis} is {text!r}, which is out of range; if it is no angle, give --planar")
    return -degrees if sign == "-" or side in ("S", "W") else degrees
