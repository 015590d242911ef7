"""Which of a file's points belong to the farm: by their kinds, their layers and what the user picks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
import shapely

from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError, NodeError
from wfcr.core.support.text import first_few
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.kinds import (
    FOREIGN,
    OTHER,
    kind_in,
    meant_by_user,
    names_a_hazard,
    names_something_else,
    unknown_kind,
)
from wfcr.io.read.site.site import Doubt, Outline, Place, Reading, Site
from wfcr.io.read.text.columns import Column, squeezed
from wfcr.io.read.text.decoding import at, is_figure, warn
from wfcr.io.read.text.units import known_units, parse_unit

_MOST_NAMED = 12


class PointSorter:
    """A point is a turbine only if its kind or its layer says so, or if nothing else is there."""

    def __init__(self, path: FilePath, site: Site, how: Reading) -> None:
        self._path = path
        self._site = site
        self._how = how
        self._left_out: tuple[object, int | None] | None = (
            None  # the first kind that is no node's, and its line
        )

    def add(self, node: Place, stated: object) -> None:
        """``stated`` is the point's own kind, if it has one."""
        site = self._site
        how = self._how
        by_layer = kind_in(node.layer, how.kinds)
        if node.layer in how.layers and by_layer != "substation":
            by_layer = how.takes or "turbine"
        kind = by_layer if stated is None else kind_in(stated, how.kinds)
        is_hazard = how.buffer is not None and names_a_hazard(stated or node.layer, how.kinds)
        if kind == "obstacle" or is_hazard:
            site.marks.append(Outline(np.array([node.position]), node.name))
            return
        if stated is not None and kind is None:
            kind = self._kind_despite(stated, by_layer)
        if stated is not None and kind not in ("turbine", "substation"):
            self._left_out = self._left_out or (stated, node.line)
            site.leave_out(f"of the kind {str(stated)!r:.40}", node.name)
        elif stated is None and names_something_else(node.name):
            site.leave_out("by their names", node.name)
        elif by_layer == OTHER or (stated is None and kind in ("zone", "line")):
            site.leave_out(f"of the layer {node.layer!r}", node.name)
        else:
            if by_layer == FOREIGN:
                node.doubt = Doubt.OTHER_FARM
            elif kind not in ("turbine", "substation"):
                node.doubt = Doubt.NO_KIND
            if by_layer == FOREIGN and "substation" in (
                kind,
                kind_in(node.layer.replace("_", " ").split()[-1]),
            ):
                site.leave_out(f"of the layer {node.layer!r}", node.name)
            else:
                site.add(node, kind == "substation")

    def finish(self) -> None:
        """Settle the points that were in doubt, or refuse them."""
        site = self._site
        if self._how.takes is not None:
            return
        if self._left_out and not site.turbines:
            raise InputError(f"{at(self._path, self._left_out[1])}: {unknown_kind(self._left_out[0])}")
        if len(site.substations) > len(site.turbines) > 0 and all(node.doubt for node in site.turbines):
            raise InputError(
                f"{self._path}: by their kinds, {len(site.substations)} points are substations and none is a "
                "turbine; say what they mean with --kind VALUE=KIND, or that they are none: --column kind="
            )

    def _kind_despite(self, stated: object, by_layer: str | None) -> str | None:
        """A word that we don't know may be a model's or a status's name, if the layer says what is in it."""
        if by_layer is None and self._how.takes in (None, "substation"):
            raise InputError(unknown_kind(stated))
        return by_layer


def is_obstacle_by_file(kind: str | None, stated: object, how: Reading) -> bool:
    """In a file of obstacles, a wreck or a pipeline is one too. Only the user can say otherwise."""
    is_ignored = kind == OTHER and any(key.casefold() == str(stated).casefold() for key in how.kinds)
    return how.takes == "obstacle" and kind not in ("border", "turbine", "substation") and not is_ignored


def node_figures(
    figures: Document, columns: Mapping[str, Column], cell: Callable[[str], object], how: Reading
) -> Document:
    """A node's figures, with its rating converted from the user's unit, if the file names none."""
    for field in ("rating", "megawatts", "power"):
        if figures[field] is not None and columns[field].unit is None and is_figure(cell(field)):
            how.used.add(f"bare {field}")
    if how.rating_unit:
        for field in ("rating", "megawatts"):
            if figures[field] is not None and columns[field].unit is None and is_figure(cell(field)):
                if (unit := parse_unit(how.rating_unit or "", "power")) is None:
                    raise InputError(
                        f"unknown rating unit {how.rating_unit!r}; choose from {known_units('power')}"
                    )
                figures[field] *= unit.factor
                how.used.add("rating unit")
    return figures


def keep_surest_turbines(path: FilePath, site: Site, how: Reading) -> None:
    """Leave out a neighbour's turbines, and name all that is left out. A doubtful point is refused."""
    least = min((node.doubt for node in site.turbines), default=0)
    for node in (node for node in site.turbines if node.doubt > least):
        if node.doubt is Doubt.NO_KIND:
            advice = f"give --kind '{node.layer}=turbine', or =ignore" if node.layer else "give it one"
            raise NodeError(
                f"point {node.name} has no kind, while others are turbines; {advice}", [node.name]
            )
        site.leave_out(f"of the layer {node.layer!r}", node.name)
    site.turbines = [node for node in site.turbines if node.doubt == least]
    for what, names in site.left_out.items():
        advice = "" if "OpenStreetMap" in what else f"; {_flag_against(what)} can take them in"
        warn(
            path,
            f"left out {len(names)} point(s) {what}, as no nodes of the farm: {quoted_few(names)}{advice}",
        )
    layers = list(dict.fromkeys(node.layer for node in site.turbines if node.layer))
    is_chosen = all(layer in how.layers or meant_by_user(layer, how.kinds) for layer in layers)
    if len(layers) > 1 and not is_chosen:
        if _overlap(site.turbines, layers):
            raise InputError(
                f"the layers {quoted_few(layers)} may be rival layouts; pick one or more with --layer"
            )
        warn(
            path,
            f"the points of the layers {quoted_few(layers)} are all taken for turbines; --layer picks some",
        )


def _flag_against(reason: str) -> str:
    """The flag that overrules a reason to leave points out."""
    if "layer" in reason:
        return "--layer"
    return "--column kind=HEADING" if "names" in reason else "--kind"


def _overlap(turbines: list[Place], layers: list[str]) -> bool:
    """Whether two layers share most of their ground."""
    hulls = [
        shapely.multipoints([node.position for node in turbines if node.layer == layer]).convex_hull
        for layer in layers
    ]
    return any(
        one.intersection(other).area > 0.5 * max(one.area, other.area)
        for one, other in combinations(hulls, 2)
    )


def quoted_few(names: Iterable[object]) -> str:
    """The first few names, quoted, for a message."""
    return first_few([f"{str(name)!r:.40}" for name in dict.fromkeys(names)], _MOST_NAMED)


def check_layers(how: Reading, present: Sequence[str]) -> None:
    """Refuse a layer that the user has named, and the file lacks."""
    how.used.add("layers")
    for name in how.layers:
        if name not in present:
            known = quoted_few(filter(None, present)) or "none"
            raise InputError(f"there is no layer or sheet {name!r}; the file has {known}")


def picked(records: Sequence[Mapping[str, Json]], how: Reading) -> list[bool]:
    """Which records have the wanted values. One that lacks the column, as a border may, stays."""
    keep = [True] * len(records)
    for column, wanted in how.where.items():
        how.used.add("where")
        keys = {key for record in records for key in record if squeezed(key) == squeezed(column)}
        if not keys:
            raise InputError(
                f"--where: there is no column {column!r}; the file has "
                f"{quoted_few(key for record in records for key in record)}"
            )
        values = [next((_plain(record[key]) for key in keys if key in record), None) for record in records]
        choices = wanted if isinstance(wanted, list | tuple | set) else [wanted]
        allowed = {_plain(choice) for choice in choices}
        for missing in sorted(allowed - set(values)):
            found = (record[key] for record in records for key in keys if record.get(key) not in (None, ""))
            raise InputError(f"--where: no {column} is {missing!r}; the file has {quoted_few(found)}")
        keep = [
            is_kept and (value is None or value in allowed)
            for is_kept, value in zip(keep, values, strict=True)
        ]
    return keep


def _plain(value: object) -> str:
    return "" if value is None else str(value).strip().removesuffix(".0").casefold()
