"""Whether a row, a feature or a sheet is of turbines, substations, the border or obstacles."""

import re
from collections.abc import Mapping

from wfcr.io.read.text.columns import squeezed

KINDS = {
    "substation": (
        "substation substations offshoresubstation oss osp ohvs esp ss sub s -1 platform transformer"
    ),
    "turbine": "turbine turbines windturbine windturbines wtg wtgs wt wea t 1 generator",
    "obstacle": "obstacle obstacles exclusion exclusions exclusionzone nogo",
    "border": "border borders boundary boundaries extent extents site lease",
    "zone": "zone zones",
    "line": "pipeline pipelines pricedline",
}
OTHER = "ignore"  # no part of a farm's network
FOREIGN = "foreign"  # part of another farm's
_OTHER = re.compile(
    r"\b(?:(?:met ?)?masts?|met ?towers?|anemometers?|lidars?|sodars?|buoys?|dwellings?|receptors?|kiosks?)\b"
)
_OTHER_LAYERS = re.compile(r"\b(?:houses?|buildings?|residences?|boreholes?|cpts?|wrecks?|uxo|viewpoints?)\b")
_HAZARD = re.compile(r"\b(?:houses?|buildings?|dwellings?|wrecks?|uxo|boulders?)\b")
_FOREIGN = re.compile(r"\b(?:neighbou?r\w*|adjacent|nearby|external|other|third party|cumulative)\b")
_FLOATER = re.compile(r"float|semi|spar|tension|barge|tlp")
_MAKERS = r"vestas|siemens|gamesa|haliade|senvion|enercon|nordex|goldwind|mingyang|envision|adwen|repower"
_MODEL = re.compile(rf"{_MAKERS}|^(?:v|n|e|sg|swt|ge|gw|myse|en|iea|nrel|dtu|ad|m)[ -]?\d|\d ?mw\b", re.I)
_SUBSTATION_NAME = re.compile(
    r"(?:^|[^a-z])(?:oss|osp|ohvs|esp|ss|sub|substation|platform)"
    r"(?:[\W_]*(?:\d{1,2}|north|south|east|west)|[\W_]+[a-z])?$",
    re.IGNORECASE,
)


def _words(text: object) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(text)).casefold())


def _long_words(kind: str) -> set[str]:
    return {word for word in KINDS[kind].split() if len(word) > 2}


def meant_by_user(text: object, meanings: Mapping[str, str]) -> str | None:
    """The kind that the user has said a text stands for, if any."""
    plain = str(text).strip().removesuffix(".0").casefold()
    return next((kind for key, kind in meanings.items() if key.casefold() == plain), None)


def kind_in(text: object, meanings: Mapping[str, str] | None = None, of_area: bool = False) -> str | None:
    """A text's kind: by the user's ``meanings``, the whole text, a word in it, or as a turbine's model.

    A polygon of "turbine exclusions" is an obstacle, so for one ``of_area`` the kinds of nodes come last.
    """
    plain = str(text).strip().removesuffix(".0")
    if meant := meant_by_user(plain, meanings or {}):
        return meant
    whole = "-1" if plain == "-1" else squeezed(plain)
    words = _words(plain)
    if _FOREIGN.search(" ".join(words)):
        return FOREIGN
    if not of_area and (names_something_else(plain) or _OTHER_LAYERS.search(" ".join(words))):
        return OTHER
    order = sorted(KINDS, key=lambda kind: of_area and kind in ("substation", "turbine"))
    if len(words) > 1 and "platform" in words:  # a turbine has one too, above all a floating one
        others = " ".join(word for word in words if word != "platform")
        if (kind := kind_in(others, of_area=of_area)) or _FLOATER.search(others):
            return kind
    is_turbine, is_substation = (set(words) & _long_words(kind) for kind in ("turbine", "substation"))
    if is_turbine and is_substation and not of_area:
        return None
    for among in ([whole], [word for word in words if len(word) > 2]):
        for kind in order:
            if set(among) & set(KINDS[kind].split()):
                return kind
    return "turbine" if _MODEL.search(plain) else None


def unknown_kind(cell: object) -> str:
    """The message for a kind that is not understood."""
    return (
        f"the kind is {str(cell)!r:.40}; it must be turbine, substation, border or obstacle, "
        "unless --kind VALUE=KIND says what it means; if the column gives no kinds, say --column kind="
    )


def names_a_hazard(text: object, meanings: Mapping[str, str]) -> bool:
    """Whether it is something that cables keep clear of, unless the user gives the word a meaning."""
    is_meant = str(text).casefold() in map(str.casefold, meanings)
    return not is_meant and _HAZARD.search(" ".join(_words(text))) is not None


def names_something_else(name: str) -> bool:
    """Whether a name says that its point is neither a turbine nor a substation."""
    return _OTHER.search(" ".join(_words(name))) is not None


def sounds_like_a_substation(name: str) -> bool:
    """Whether a name is of the sort that substations have."""
    return _SUBSTATION_NAME.search(name) is not None
