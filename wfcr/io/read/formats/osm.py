"""What OpenStreetMap's tags say of a feature."""

import re
from collections.abc import Mapping, Sequence

from wfcr.core.support.documents import Document, Json

Tags = Mapping[str, Json]
_OUTPUT = "generator:output:electricity"
_FOR_OTHERS = ("minor_distribution", "traction", "transition", "compensation", "valve", "measurement")
_LESS_LIKELY = ("distribution", "industrial")


def is_from_osm(tags: Sequence[Tags]) -> bool:
    """Whether some feature has OpenStreetMap's tags of a wind farm."""
    return any(str(tag_set.get("power")) in ("generator", "substation", "plant") for tag_set in tags)


def kinds_by_tags(tags: Sequence[Tags]) -> list[str | None]:
    """For each feature turbine, substation, border or None. Of each kind, only the likeliest count."""
    claims = [_claim(tag_set) for tag_set in tags]
    best = {kind: min(doubt for claimed, doubt in claims if claimed == kind) for kind, _ in set(claims)}
    return [kind if doubt == best[kind] else None for kind, doubt in claims]


def _claim(tags: Tags) -> tuple[str | None, int]:
    """A kind, and how doubtful it is."""
    power = tags.get("power")
    if power in ("generator", "plant"):
        keys = [f"{power}:{part}" for part in ("source", "method", "type")]
        said = [str(tags[key]) for key in keys if tags.get(key)]
        if said and not any(re.search("wind|_axis", text) for text in said):
            return None, 0
        return "turbine" if power == "generator" else "border", int(not said)
    if (
        power == "substation"
        and tags.get("substation") not in _FOR_OTHERS
        and tags.get("location") != "kiosk"
    ):
        return "substation", int(tags.get("substation") in _LESS_LIKELY)
    is_main = power == "transformer" and tags.get("transformer") in (None, "yes", "main")
    return "substation" if is_main else None, 2


def as_attributes(tags: Tags, kind: str) -> Document:
    """A feature's tags, as the attributes that any other GIS file would have."""
    given = {"kind": kind, "name": tags.get("ref", tags.get("name"))}
    has_figure = re.search(r"\d", str(tags.get(_OUTPUT)))  # it may just be "yes"
    return given | ({_OUTPUT: tags[_OUTPUT]} if has_figure else {})
