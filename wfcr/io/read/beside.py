"""Substations, the border and obstacles that come in files of their own."""

from collections.abc import Callable

from wfcr.core.geometry.projection import WGS84, circle, transform
from wfcr.core.support.errors import InputError
from wfcr.core.support.memory import without_garbage_collection
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.coordinates import scale_to
from wfcr.io.read.site.site import Doubt, Outline, Reading, Site
from wfcr.io.read.text.decoding import located, warn


def read_beside(
    read_site: Callable[[FilePath, Reading], Site],
    path: FilePath,
    kind: str,
    how: Reading,
    farm_crs: str | None,
) -> Site:
    """A site that holds only things of this kind, in the farm's coordinates."""
    with without_garbage_collection():
        found = read_site(path, how.beside(kind))
    site = Site()
    with located(path):
        crs = WGS84 if found.degrees else found.arguments.get("crs") or how.crs or farm_crs
        scale_to(crs, found, None if found.arguments.get("crs") or found.degrees else how.unit)
        draw_circles(found, crs)
        if kind == "substation":
            site.substations = found.substations or found.turbines
        elif kind == "border":
            site.borders = found.borders
        else:
            site.obstacles = found.obstacles
            site.marks = found.marks
        if site.marks and not site.obstacles and how.buffer is None:
            raise InputError(
                "the file holds only points or lines, and no polygon; --buffer M gives each a width"
            )
        if not (site.substations or site.borders or site.obstacles or site.marks):
            advice = "" if kind == "substation" else "; it needs polygons"
            raise InputError(f"the file holds no {kind}{advice}")
        has_others = len(found.nodes + found.borders + found.obstacles) > len(site.borders + site.obstacles)
        if kind != "substation" and has_others:
            taken = "obstacles" if kind == "obstacle" else kind
            warn(path, f"all but the {taken} in this file is ignored")
        if crs is not None and crs != farm_crs:
            if farm_crs is None:
                raise InputError(f"this file is in {crs}, and the farm is in no known system; give --crs")
            site.move(transform(crs, farm_crs))
    for node in site.substations:
        node.line = None
        node.doubt = Doubt.NONE
    return site


def draw_circles(site: Site, crs: str | None) -> None:
    """Turn the site's circles into outlines, now that its coordinate system is known."""
    for is_border, centre, radius in site.circles:
        outline = Outline([(x, y) for x, y in circle(centre, radius, crs).tolist()])
        (site.borders if is_border else site.obstacles).append(outline)
