"""Which of a file's points belong to the farm: by their kinds, their layers and what the user picks."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.site.kinds import (
    FOREIGN,
    OTHER,
    kind_in,
    kind_of,
    names_a_hazard,
    names_something_else,
    unknown_kind,
)
from wfcr.io.read.site.site import Outline, Place, Reading, Site
from wfcr.io.read.text.columns import Column, squeezed
from wfcr.io.read.text.decoding import at, is_figure, warn
from wfcr.io.read.text.units import known_units, parse_unit

_MOST_LISTED = 12


class PointSorter:
    """A point is a turbine only if its kind or its layer says so, or if nothing else is there."""

    def __init__(self, path: FilePath, site: Site, how: Reading) -> None:
        self._path, self._site, self._how = path, site, how
        self._unknown: tuple[Any, int | None] | None = None  # the first kind that we don't know, and its line

    def add(self, node: Place, stated: Any) -> None:
        """``stated`` is the point's own kind, if it has one."""
        site, how = self._site, self._how
        by_layer = kind_in(node.layer, how.kinds)
        if node.layer in how.layers and by_layer != "substation":
            by_layer = how.takes or "turbine"
        kind = by_layer if stated is None else kind_of(stated, how.kinds)
        if how.buffer is not None and (kind == "obstacle" or names_a_hazard(stated or node.layer, how.kinds)):
            site.marks.append(Outline(np.array([node.position]), node.name))
            return
        if stated is not None and kind not in ("turbine", "substation"):
            if kind is None and by_layer in ("turbine", "substation"):  # such as a model's or a status's name
                kind = by_layer
            else:
                self._unknown = self._unknown or (stated, node.line)
                site.leave_out(f"of the kind {str(stated)!r:.40}", node.name)
                return
        if stated is None and names_something_else(node.name):
            site.leave_out("by their names", node.name)
        elif by_layer == OTHER or (stated is None and kind in ("obstacle", "zone", "line")):
            site.leave_out(f"of the layer {node.layer!r}", node.name)
        else:
            node.doubt = 2 if by_layer == FOREIGN else int(kind not in ("turbine", "substation"))
            if node.doubt == 2 and "substation" in (kind, kind_in(node.layer.replace("_", " ").split()[-1])):
                site.leave_out(f"of the layer {node.layer!r}", node.name)
            else:
                site.add(node, kind == "substation")

    def finish(self) -> None:
        if self._unknown and not self._site.turbines and self._how.takes is None:
            raise InputError(f"{at(self._path, self._unknown[1])}: {unknown_kind(self._unknown[0])}")


def is_obstacle_by_file(kind: str | None, stated: Any, how: Reading) -> bool:
    """In a file of obstacles, a wreck or a pipeline is one too. Only the user can say otherwise."""
    is_ignored = kind == OTHER and any(key.casefold() == str(stated).casefold() for key in how.kinds)
    return how.takes == "obstacle" and kind not in ("border", "turbine", "substation") and not is_ignored


def in_megawatts(
    figures: dict[str, Any], columns: Mapping[str, Column], cell: Callable[[str], Any], how: Reading
) -> dict[str, Any]:
    """A node's figures, with its rating converted from the user's unit, if the file names none."""
    for field in ("rating", "megawatts") if how.rating_unit else ():
        if figures[field] is not None and columns[field].unit is None and is_figure(cell(field)):
            if (unit := parse_unit(how.rating_unit or "", "power")) is None:
                raise InputError(
                    f"unknown rating unit {how.rating_unit!r}; choose from {known_units('power')}"
                )
            figures[field] *= unit.factor
            how.used.add("rating unit")
    return figures


def keep_surest_turbines(path: FilePath, site: Site) -> None:
    """Leave out the points without a kind if others are said to be turbines; name all that is left out."""
    least = min((node.doubt for node in site.turbines), default=0)
    for node in (node for node in site.turbines if node.doubt > least):
        site.leave_out(f"of the layer {node.layer!r}" if node.layer else "without a kind", node.name)
    site.turbines = [node for node in site.turbines if node.doubt == least]
    for what, names in site.left_out.items():
        flag = "--layer" if "layer" in what else "--column kind=HEADING" if "names" in what else "--kind"
        advice = f"; {flag} can take them in" * ("OpenStreetMap" not in what and "without" not in what)
        warn(path, f"left out {len(names)} point(s) {what}, as no nodes of the farm: {listed(names)}{advice}")
    if len(layers := list(dict.fromkeys(node.layer for node in site.turbines if node.layer))) > 1:
        warn(
            path, f"the points of the layers {listed(layers)} are all taken for turbines; --layer picks some"
        )


def listed(names: Iterable[object]) -> str:
    shown = [f"{str(name)!r:.40}" for name in dict.fromkeys(names)]
    return ", ".join(shown[:_MOST_LISTED]) + (", ..." if len(shown) > _MOST_LISTED else "")


def check_layers(how: Reading, present: Sequence[str]) -> None:
    how.used.add("layers")
    for name in how.layers:
        if name not in present:
            raise InputError(
                f"there is no layer or sheet {name!r}; the file has {listed(filter(None, present)) or 'none'}"
            )


def picked(records: Sequence[Mapping[str, Any]], how: Reading) -> list[bool]:
    """Which records have the wanted values. One that lacks the column, as a border may, stays."""
    keep = [True] * len(records)
    for column, wanted in how.where.items():
        how.used.add("where")
        keys = {key for record in records for key in record if squeezed(key) == squeezed(column)}
        if not keys:
            raise InputError(
                f"--where: there is no column {column!r}; the file has "
                f"{listed(k for r in records for k in r)}"
            )
        values = [next((_plain(record[key]) for key in keys if key in record), None) for record in records]
        allowed = {_plain(own) for own in (wanted if isinstance(wanted, list | tuple | set) else [wanted])}
        for missing in sorted(allowed - set(values)):
            found = (record[key] for record in records for key in keys if record.get(key) not in (None, ""))
            raise InputError(f"--where: no {column} is {missing!r}; the file has {listed(found)}")
        keep = [own and (value is None or value in allowed) for own, value in zip(keep, values, strict=True)]
    return keep


def _plain(value: Any) -> str:
    return "" if value is None else str(value).strip().removesuffix(".0").casefold()
