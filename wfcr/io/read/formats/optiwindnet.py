"""OptiWindNet's site files: blocks of ``[label] latitude longitude`` or ``[label] x y``, or of pairs."""

import re
from collections.abc import Iterator, Mapping

from wfcr.core.geometry.segments import Point
from wfcr.core.problem import validation
from wfcr.core.support.documents import Json
from wfcr.core.support.errors import InputError, number, one_of, whole
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.site import Outline, Place, Site
from wfcr.io.read.text.angles import angle
from wfcr.io.read.text.decoding import Numbers, located, warn


def site_from_optiwindnet(path: FilePath, document: Mapping[str, Json]) -> Site:
    """The farm in an OptiWindNet document."""
    style = one_of(document.get("COORDINATE_FORMAT", "latlon"), ("latlon", "planar"), "COORDINATE_FORMAT")
    site = Site(degrees=style == "latlon", declared_planar=style == "planar")
    numbers = Numbers(())

    def entries(block: Json) -> Iterator[tuple[str | None, Point, int | None]]:
        for count, (line, fields) in enumerate(_rows(block)):
            with located(path, line):
                validation.check_corners(count)
                if len(fields) not in (2, 3):
                    raise InputError(
                        f"expected a label, if any, and two coordinates, not {' '.join(fields)!r:.60}"
                    )
                first, second = fields[-2:]
                if site.degrees:
                    point = angle(second, "longitude"), angle(first, "latitude")
                else:
                    point = numbers(first, "x"), numbers(second, "y")
            yield fields[0] if len(fields) == 3 else None, point, line

    for key in (key for key in document if key in ("TURBINES", "SUBSTATIONS")):
        for name, point, line in entries(document[key]):
            site.add(
                Place(name or str(len(site.turbines) + len(site.substations)), point, line),
                key == "SUBSTATIONS",
            )
    extents = [point for _, point, _ in entries(document.get("EXTENTS"))]
    site.borders = [Outline(extents)] if extents else []
    blocks = validation.items(document.get("OBSTACLES") or [], "OBSTACLES")
    site.obstacles = [Outline([point for _, point, _ in entries(block)]) for block in blocks]
    _rate(path, site.turbines, document.get("TURBINE"))
    return site


def _rows(block: Json) -> Iterator[tuple[int | None, list[str]]]:
    if isinstance(block, str):
        for offset, text in enumerate(block.split("\n")):
            if fields := re.sub(r"[,;\[\]()]", " ", text.split("#")[0]).split():
                yield getattr(block, "line", 0) + offset, fields
        return
    for row in validation.items(block or [], "a block of coordinates"):
        if isinstance(row, str):
            yield from _rows(row)
        else:
            fields = validation.items(row, "a pair of coordinates")
            yield getattr(next(iter(fields), None), "line", None), [str(field) for field in fields]


def _rate(path: FilePath, turbines: list[Place], models: Json) -> None:
    """One model for all, or several that claim turbines by a prefix of their names or by number."""
    first = 0
    each_model = models if isinstance(models, list) else [models]
    for model in each_model:
        if isinstance(model, Mapping) and isinstance(model.get("power_MW"), list):
            warn(path, "power_MW is a list, which does not say which turbine has which; it is ignored")
        elif isinstance(model, Mapping) and "power_MW" in model:
            if isinstance(models, list) and "qty" in model:
                count = whole(model["qty"], "qty")
            else:
                count = len(turbines)
            of_model = turbines[first : first + count]
            if "prefix" in model:
                of_model = [node for node in turbines if node.name.startswith(str(model["prefix"]))]
            for node in of_model:
                node.rating = number(model["power_MW"], "power_MW", positive=True)
            first += count
