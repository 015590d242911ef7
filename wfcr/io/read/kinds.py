"""Whether a row, a feature or a sheet is of turbines, substations, the border or obstacles."""

import re

from wfcr.core.errors import InputError
from wfcr.io.read.columns import squeezed

KINDS = {
    "substation": (
        "substation substations offshoresubstation oss osp ohvs esp ss sub s -1 platform transformer"
    ),
    "turbine": "turbine turbines windturbine wtg wtgs wt wea t 1 generator",
    "obstacle": "obstacle obstacles exclusion exclusions exclusionzone nogo",
    "border": "border borders boundary boundaries extent extents site lease",
    "zone": "zone zones",
    "line": "pipeline pipelines pricedline",
}
_MAKERS = r"vestas|siemens|gamesa|haliade|senvion|enercon|nordex|goldwind|mingyang|envision|adwen|repower"
_MODEL = re.compile(rf"{_MAKERS}|^(?:v|n|e|sg|swt|ge|gw|myse|en|iea|nrel|dtu|ad|m)[ -]?\d|\d ?mw\b", re.I)
_SUBSTATION_NAME = re.compile(
    r"(?:^|[^a-z])(?:oss|osp|ohvs|esp|ss|sub|substation|platform)"
    r"(?:[\W_]*(?:\d{1,2}|north|south|east|west)|[\W_]+[a-z])?$",
    re.IGNORECASE,
)


def kind_in(text: object) -> str | None:
    """By the whole text, or else by a word in it, or as the name of a turbine's model."""
    plain = str(text).strip().removesuffix(".0")
    whole = "-1" if plain == "-1" else squeezed(plain)
    words = [word for word in re.findall(r"[^\W\d_]+", plain.casefold()) if len(word) > 2]
    for own in ([whole], words):
        for kind, spellings in KINDS.items():
            if set(own) & set(spellings.split()):
                return kind
    return "turbine" if _MODEL.search(plain) else None


def kind_of(cell: object) -> str:
    if (kind := kind_in(cell)) is None:
        raise InputError(f"the kind is {str(cell)!r:.40}; it must be turbine, substation, border or obstacle")
    return kind


def sounds_like_a_substation(name: str) -> bool:
    return _SUBSTATION_NAME.search(name) is not None
