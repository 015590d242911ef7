"""What the headings of a table, or the properties of a feature, may be called."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError
from wfcr.io.read.text.units import Unit, known_units, parse_unit

# For each field, the quantity that it holds and its spellings: the earlier one wins where a table has two.
Fields = Mapping[str, tuple[str, str]]
NODE_FIELDS: Fields = {
    "x": (
        "length",
        "x easting east xcoord xcoordinate coordx utmx xutm utmeasting eastings posx pointx e "
        "ekoordinat rechtswert ostwert",
    ),
    "y": (
        "length",
        "y northing north ycoord ycoordinate coordy utmy yutm utmnorthing northings posy pointy n "
        "nkoordinat hochwert nordwert",
    ),
    "longitude": ("angle", "longitude lon long lng xlong 经度 längengrad"),
    "latitude": ("angle", "latitude lat ylat 纬度 breitengrad"),
    "name": (
        "text",
        "name turbinename nodename label turbineid wtgid nodeid id identifier turbine wtg node featurename "
        "turbineno turbinenumber wtgno wtgname substationname substationno substation caseid corner ref",
    ),
    "kind": (
        "text",
        "kind nodetype role type category class asset assettype structure pointtype featuretype objecttype "
        "structuretype",
    ),
    "polygon": (
        "text",
        "polygon polygonid polygonno polygonname poly polyid obstacle obstacleid obstaclename outline "
        "shape shapeid",
    ),
    "rating": ("power", "rating ratedpower powerrating turbinerating ratedcapacity tcap"),
    "megawatts": ("power", "capacity installedcapacity generatoroutputelectricity"),
    "power": ("count", "power units"),
    "max_feeders": (
        "count",
        "maxfeeders feeders feederlimit maxnooffeeders maxnumberoffeeders maximumfeeders nooffeeders "
        "numberoffeeders jtubes noofjtubes",
    ),
    "max_load": ("count", "maxload loadlimit"),
    "price": ("money", "substationprice substationcost price cost"),
    "depth": ("length", "depth waterdepth"),
    "value": ("money", "value turbinevalue sitevalue"),
    "must_build": ("mark", "mustbuild"),
    "home": ("text", "substationid"),
    "string": ("count", "string"),
    "order": ("count", "order"),
}
CABLE_FIELDS: Fields = {
    "capacity": (
        "count",
        "capacity turbines maxturbines numberofturbines nturbines noofturbines turbinessupplied "
        "maxnumberofturbines",
    ),
    "rating": ("power", "rating ratedpower powerrating power maxpower"),
    "mva": ("apparent power", "mva apparentpower"),
    "ampacity": (
        "current",
        "ampacity currentcapacity currentrating ratedcurrent maxcurrent current amps amperes",
    ),
    "voltage": ("voltage", "voltage ratedvoltage nominalvoltage operatingvoltage kv"),
    "price": (
        "price",
        "price cost cableprice cablecost unitprice unitcost supplycost supplyprice materialcost capex",
    ),
    "installation": (
        "price",
        "installation installationprice installationcost install installprice installcost laying layingcost "
        "layingprice laycost burialcost",
    ),
    "fixed_price": ("money", "fixedprice fixedcost typeprice"),
    "resistance": ("impedance", "resistance acresistance resistanceac conductorresistance rac r"),
    "reactance": ("impedance", "reactance x"),
    "inductance": ("inductance", "inductance"),
    "capacitance": ("capacitance", "capacitance"),
    "insulation_loss": ("loss", "insulationloss insulationlosses dielectricloss dielectriclosses"),
    "failure_rate": ("rate", "failurerate failures"),
    "max_usage": ("count", "maxusage usage usagelimit maxlinks maxuses"),
    "name": ("text", "name cablename cable cabletype type label id crosssection size conductorsize"),
}
LINK_FIELDS: Fields = {
    "from": ("text", "from source fromnode start fromturbine fromid enda a"),
    "to": ("text", "to target tonode end toturbine toid endb b"),
    "cable": ("text", "cable cabletype type"),
    "load": ("text", "load"),
    "length": ("length", "length distance routelength cablelength metres meters"),
}
# Where a heading's unit shows that it means another field: a capacity in MW is a rating.
_OTHER_MEANINGS = {
    "capacity": ("rating", "mva", "ampacity"),
    "rating": ("mva", "ampacity"),
    "power": ("rating",),
    "max_load": ("megawatts",),
}
_SHAPEFILE_LETTERS = 10  # a shapefile cuts longer names short
_IMPLIED_UNITS = {
    "tcap": 1e-3,
    "units": 1.0,
}  # headings that imply a unit: the US Wind Turbine Database has kW
_FEWEST_LETTERS = 7  # of a name that was cut short, without its punctuation
_LONGEST_HEADING = 200
_MOST_NAMED = 30  # headings in a message
# Added to a spelling's rank:
_OTHER_MEANING = 100
_CUT_SHORT = 200


class Column(NamedTuple):
    """Where a field stands in a table, and the unit that its heading names."""

    position: int
    quantity: str
    unit: Unit | None = None  # None if the heading names none


def squeezed(text: object) -> str:
    """A heading without its case, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", str(text)).casefold())


def find_columns(
    headings: Sequence[object], fields: Fields, named: Mapping[str, Given] | None = None
) -> dict[str, Column]:
    """The column of each field that the headings name. Others are left out.

    ``named`` has the user's own choice for some fields: a heading, a column's number from 1, or "" for none.
    """
    flag = _flag_for(fields)
    unwanted = {field for field, wanted in (named or {}).items() if wanted == ""}
    chosen = {
        field: _named(headings, wanted, f"{flag} {field}", fields[field][0])
        for field, wanted in (named or {}).items()
        if field not in unwanted
    }
    for axes, others in (("xy", ("longitude", "latitude")), (("longitude", "latitude"), "xy")):
        if chosen.keys() >= set(axes):
            fields = {field: known for field, known in fields.items() if field not in tuple(others)}
    taken = {column.position for column in chosen.values()}
    found: dict[str, tuple[int, Column]] = {}
    for position, heading in enumerate(headings):
        text = unicodedata.normalize("NFKC", str(heading))[:_LONGEST_HEADING]
        try:
            match = None if position in taken else _match(text, fields) or _cut_short(text, fields)
        except InputError:
            if not chosen:
                raise
            continue  # it is named among the ignored columns
        if match and match[0] not in {*chosen, *unwanted}:
            field, rank, unit = match
            if field in found and found[field][0] == rank:
                other = headings[found[field][1].position]
                advice = f"; {flag} {field}=HEADING picks one" if flag else ""
                raise InputError(
                    f"two columns give the {field.replace('_', ' ')}: {other!r} and {heading!r}{advice}"
                )
            if field not in found or rank < found[field][0]:
                found[field] = rank, Column(position, fields[field][0], unit)
    return {field: column for field, (_, column) in found.items()} | chosen


def _flag_for(fields: Fields) -> str:
    """The flag that names these fields' columns, if there is one."""
    if "kind" in fields:
        return "--column"
    return "--cable-column" if "ampacity" in fields else ""


def _named(headings: Sequence[object], wanted: object, choice: str, quantity: str) -> Column:
    texts = [str(heading).strip() for heading in headings]
    text = str(wanted).strip()
    positions = [position for position, written in enumerate(texts) if written == text]
    positions = positions or [
        position for position, written in enumerate(texts) if squeezed(written) == squeezed(text) != ""
    ]
    if text.isdecimal() and 0 < int(text) <= len(texts):
        positions = [int(text) - 1]
    if not positions:
        known = ", ".join(f"{written!r:.40}" for written in texts[:_MOST_NAMED] if written)
        raise InputError(f"{choice}: there is no column {text!r}; the file has {known}")
    bracket = re.search(r"[(\[]([^()\[\]]*)[)\]]\s*$|[_ ]([^\W\d_]+)$", texts[positions[0]])
    unit = parse_unit(bracket[1] or bracket[2] or "", quantity) if bracket and quantity != "text" else None
    return Column(positions[0], quantity, None if unit == Unit() and quantity == "length" else unit)


def _cut_short(heading: str, fields: Fields) -> tuple[str, int, Unit | None] | None:
    word = squeezed(heading)
    if len(heading) != _SHAPEFILE_LETTERS or len(word) < _FEWEST_LETTERS:
        return None
    if heading.casefold().endswith(("_m", "_k")) and (whole := _match(f"{heading}w", fields)):
        return whole
    fitting = {
        field for field, spellings in fields.items() for name in spellings[1].split() if name.startswith(word)
    }
    return (fitting.pop(), _CUT_SHORT, None) if len(fitting) == 1 else None


def _match(heading: str, fields: Fields) -> tuple[str, int, Unit | None] | None:
    word = squeezed(heading)
    stem = squeezed(re.split(r"[(\[]", heading)[0])
    known = [
        (field, rank, name)
        for field, spellings in fields.items()
        for rank, name in enumerate(spellings[1].split())
    ]
    for field, rank, name in sorted(known, key=lambda entry: -len(entry[2])):
        if not word.startswith(name) or (len(name) == 1 and stem != name and name not in "xy"):
            continue
        rest = _after(heading, len(name))
        quantity = fields[field][0]
        if not re.search(r"[\w$€£¥]", rest.replace("_", "")) or (quantity == "text" and stem == name):
            return field, rank, Unit(_IMPLIED_UNITS[name]) if name in _IMPLIED_UNITS else None
        if quantity == "angle" and re.fullmatch(r"min(utes?)?|sec(onds?)?|hemi\w*|dir|ns|ew", squeezed(rest)):
            return None  # a further part of the angle before it
        meanings = [meant for meant in (field, *_OTHER_MEANINGS.get(field, ())) if meant in fields]
        if quantity != "text":
            for meant in meanings:
                if unit := parse_unit(rest, fields[meant][0]):
                    return meant, rank if meant == field else rank + _OTHER_MEANING, unit
        if stem == name and field in ("max_feeders", "max_usage"):
            return field, rank, None
        if stem == name and field not in ("megawatts", "string", "order"):
            units = "; or ".join(known_units(fields[meant][0]) for meant in meanings)
            flag = _flag_for(fields)
            advice = f"; if the numbers are in wfcr's own, give {flag} {field}=HEADING" if flag else ""
            raise InputError(
                f"the unit of the column {heading!r} is not one that wfcr reads: {units}{advice}"
            )
    return None


def _after(heading: str, letters: int) -> str:
    """What follows so many letters and digits."""
    ends = [match.end() for match in re.finditer(r"[^\W_]", heading)]
    return heading[ends[min(letters, len(ends)) - 1] :]
