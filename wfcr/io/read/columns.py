"""What the headings of a table, or the properties of a feature, may be called."""

import re
import unicodedata
from typing import NamedTuple

from wfcr.core.errors import InputError

# For each field, its spellings: the earlier one wins where a table has two.
NODE_FIELDS = {
    "x": "x easting east xcoord xcoordinate coordx utmx xutm utmeasting eastings posx e",
    "y": "y northing north ycoord ycoordinate coordy utmy yutm utmnorthing northings posy n",
    "longitude": "longitude lon long lng",
    "latitude": "latitude lat",
    "name": "name turbinename nodename label turbineid wtgid nodeid id identifier turbine wtg node",
    "kind": "kind nodetype role type category class asset assettype structure",
    "rating": "rating ratedpower powerrating",
    "power": "power units",
    "max_feeders": "maxfeeders feeders feederlimit",
    "max_load": "maxload loadlimit",
}
CABLE_FIELDS = {
    "capacity": "capacity turbines maxturbines numberofturbines nturbines",
    "rating": "rating ratedpower powerrating power maxpower",
    "price": "price cost cableprice cablecost unitprice unitcost",
    "installation": "installation installationprice installationcost install installprice installcost",
    "resistance": "resistance r",
    "insulation_loss": "insulationloss insulationlosses dielectricloss",
    "max_usage": "maxusage usage usagelimit maxlinks maxuses",
    "name": "name cablename cable cabletype type label id",
}
KINDS = {
    "turbine": "turbine turbines windturbine wtg wt t 1",
    "substation": "substation substations offshoresubstation oss osp ss sub s -1",
    "border": "border boundary extent extents site",
    "obstacle": "obstacle obstacles exclusion exclusionzone nogo",
}
_MONEY = r"(?:eur|euro|usd|gbp|dkk|nok|sek|cny)?"
# For each field, the units that a heading may name, as patterns, with their factors.
_UNITS = {
    "x": {r"m|metres?|meters?|utm\w*": 1.0, "km": 1e3},
    "longitude": {r"deg\w*|dd|dms?|ddm|decimal\w*|wgs84|[ne]": 1.0},
    "rating": {"mw": 1.0, "kw": 1e-3, "w": 1e-6},
    "price": {rf"{_MONEY}(?:per)?(?:m|metre|meter)?": 1.0, rf"{_MONEY}(?:per)?km": 1e-3},
    "resistance": {r"(?:ohms?|ω)(?:per)?km": 1.0, r"(?:ohms?|ω)(?:per)?m": 1e3},
    "insulation_loss": {r"w(?:per)?km": 1.0, r"w(?:per)?m": 1e3},
    "capacity": {r"(?:noof|numberof)?(?:turbines|wtgs?|units)": 1.0},
}
_UNITS |= {"y": _UNITS["x"], "latitude": _UNITS["longitude"], "installation": _UNITS["price"]}


class Column(NamedTuple):
    position: int
    factor: float = 1.0


def squeezed(text: object) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(text)).casefold())


def kind_of(cell: object) -> str:
    word = "-1" if str(cell).strip() in ("-1", "-1.0") else squeezed(str(cell).removesuffix(".0"))
    for kind, spellings in KINDS.items():
        if word in spellings.split():
            return kind
    raise InputError(f"the kind is {str(cell)!r:.40}; it must be one of {', '.join(KINDS)}")


def find_columns(headings: list[object], fields: dict[str, str]) -> dict[str, Column]:
    """The column of each field that the headings name. Others are left out."""
    found: dict[str, tuple[int, Column]] = {}
    for position, heading in enumerate(headings):
        if match := _match(str(heading), fields):
            field, rank, factor = match
            if field in found and found[field][0] == rank:
                raise InputError(
                    f"two columns give the {field}: {headings[found[field][1].position]!r} and {heading!r}"
                )
            found[field] = min(found.get(field, (rank + 1, Column(0))), (rank, Column(position, factor)))
    return {field: column for field, (_, column) in found.items()}


def _match(heading: str, fields: dict[str, str]) -> tuple[str, int, float] | None:
    word, stem = squeezed(heading), squeezed(re.split(r"[(\[]", heading)[0])
    known = [
        (field, rank, name) for field, names in fields.items() for rank, name in enumerate(names.split())
    ]
    for field, rank, name in sorted(known, key=lambda entry: -len(entry[2])):
        if word == name:
            return field, rank, 1.0
        if word.startswith(name) and (len(name) > 1 or name in "xy" or stem == name):
            # A power or capacity in MW is a rating.
            for meant in (field, "rating") if field in ("power", "capacity") else (field,):
                for pattern, factor in _UNITS.get(meant, {}).items():
                    if re.fullmatch(pattern, word.removeprefix(name)):
                        return meant, rank, factor
            if stem == name and field in ("name", "kind", "max_feeders", "max_usage"):
                return field, rank, 1.0
            if stem == name:
                raise InputError(f"the unit of the column {heading!r} is not one that wfcr reads")
    return None
