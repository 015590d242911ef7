"""Turning the arguments of `Problem` into clean values, or refusing them."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from wfcr.core.geometry.segments import TOUCH
from wfcr.core.support.arrays import Floats, read_only
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, InputWarning, NodeError, number, whole
from wfcr.core.support.text import counted

MAX_TURBINES = 5000
MAX_SUBSTATIONS = 500
MAX_CORNERS = 50_000  # of the border and all obstacles together
MAX_COORDINATE = 1e8  # metres; beyond it a float can't resolve TOUCH


def points(value: object, what: str) -> Floats:
    """A read-only (k, 2) array. One pair on its own counts as one point."""
    try:
        array = np.array([] if value is None else value, dtype=float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{what} must be pairs of numbers, x and y") from None
    if array.size == 0 or array.shape == (2,):
        array = array.reshape(-1, 2)
    if array.ndim != 2 or array.shape[1] != 2:
        raise InputError(f"{what} must be pairs of numbers, x and y, not an array of shape {array.shape}")
    return read_only(array)


def finite_points(value: object, what: str) -> Floats:
    """Points as (points, 2), all of them finite and on the Earth."""
    array = points(value, what)
    if not (np.abs(array) <= MAX_COORDINATE).all():
        raise InputError(f"{what} must have finite coordinates within ±{MAX_COORDINATE:g} m")
    return array


def check_counts(turbines: int, substations: int) -> None:
    """Refuse a farm without turbines or substations, or with too many."""
    if not turbines:
        raise InputError("there are no turbines")
    if not substations:
        raise InputError("there is no substation")
    if turbines > MAX_TURBINES:
        raise InputError(f"{turbines:,} turbines are too many; the limit is {MAX_TURBINES:,}")
    if substations > MAX_SUBSTATIONS:
        raise InputError(f"{substations:,} substations are too many; the limit is {MAX_SUBSTATIONS}")


def names(given: object, first: int, count: int, what: str) -> tuple[str, ...]:
    """The names of some nodes; by default their numbers, from ``first``."""
    if given is None:
        return tuple(str(first + place) for place in range(count))
    values = tuple(str(name) for name in items(given, f"{what} names"))
    if len(values) != count:
        raise InputError(f"there are {count} {what}s, but {len(values)} {what} names")
    return values


def check_nodes(nodes: Floats, node_names: Sequence[str]) -> None:
    """Refuse nodes that share a name or a place."""
    for name, count in Counter(node_names).items():
        if count > 1:
            raise NodeError(f"{count} nodes are named {name!r}", [name])
    for node in np.flatnonzero(~(np.abs(nodes) <= MAX_COORDINATE).all(axis=1)).tolist():
        name = node_names[node]
        x, y = nodes[node]
        cause = "not finite" if not np.isfinite([x, y]).all() else f"beyond ±{MAX_COORDINATE:g} m"
        raise NodeError(f"node {name} has a coordinate that is {cause}: ({x:g}, {y:g})", [name])
    order = np.argsort(nodes[:, 0], kind="stable")
    x, y = nodes[order].T
    for step in range(1, len(nodes)):
        same_x = x[step:] - x[:-step] <= TOUCH
        if not same_x.any():
            break
        for place in np.flatnonzero(same_x & (np.abs(y[step:] - y[:-step]) <= TOUCH)).tolist():
            first, second = (node_names[node] for node in sorted(order[[place, place + step]]))
            raise NodeError(f"nodes {first} and {second} are at the same place", (first, second))


def check_corners(count: int) -> None:
    """Refuse outlines with more corners than the geometry takes."""
    if count > MAX_CORNERS:
        raise InputError(f"the border and the obstacles have too many corners; the limit is {MAX_CORNERS:,}")


def items(value: object, what: str) -> list[Given]:
    """Given iterable as a list. A text or a mapping is refused."""
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{what} must be a list, not {value!r:.60}")
    return list(value)


def each(value: object, count: int, what: str, holder: str) -> list[Given]:
    """One value for all, or one for each, as a list."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return [value] * count
    values = items(value, what)
    if len(values) != count:
        raise InputError(f"{what} has {len(values)} values for {counted(count, holder)}")
    return values


def figures(value: object, count: int, what: str, holder: str) -> tuple[float, ...] | None:
    """A figure for each holder, of which None counts as 0; None if all are 0."""
    values = each(value, count, f"the {what}", holder)
    clean = tuple(0.0 if item is None else number(item, f"a {holder}'s {what}") for item in values)
    return clean if any(clean) else None


def slack(value: object) -> float | None:
    """The checked share of spare cable; None for none."""
    share = number(value or 0, "the slack")
    if share >= 1:
        raise InputError(f"the slack is a share of the path, such as 0.03 for 3%, not {share:g}")
    return share or None


def spare_feeders(spec: str) -> int:
    """The K of ``min+K``."""
    match = re.fullmatch(r"min(?:\+(\d{1,6}))?", spec.replace(" ", ""))
    if not match:
        raise InputError(f"the feeder limit must be a whole number, 'min' or 'min+K', not {spec!r}")
    return int(match[1] or 0)


def feeder_spec(value: object, substations: int) -> str | tuple[int | None, ...] | None:
    """The argument ``max_feeders``: ``min+K``, a limit for each substation, or None."""
    if isinstance(value, str) and not value.strip().isdecimal():
        spare_feeders(value)
        return value
    limits = each(value, substations, "the feeder limit", "substation")
    clean = tuple(None if limit is None else whole(limit, "the feeder limit") for limit in limits)
    return clean if any(clean) else None


def feeder_floor_spec(value: object, substations: int) -> int | tuple[int, ...] | None:
    """A number is for the whole farm, and a list for each substation."""
    if isinstance(value, str) or not isinstance(value, Iterable):
        return None if value is None else whole(value, "min_feeders", least=0) or None
    values = each(value, substations, "min_feeders", "substation")
    floors = tuple(whole(floor or 0, "min_feeders", least=0) for floor in values)
    return floors if any(floors) else None


def named_links(
    links: Given, node_names: Sequence[str], turbines: int, what: str
) -> tuple[tuple[str, str], ...]:
    """Pairs of nodes as names, checked, and each once."""
    index = {name: node for node, name in enumerate(node_names)}
    clean = []
    named = list[Given]()
    for link in items(links, f"{what} links"):
        given = items(link, f"a {what} link")
        ends = [str(end) for end in given]
        if len(ends) != 2:
            raise InputError(f"a {what} link is a pair of node names, not {link!r:.60}")
        for end in ends:
            if end not in index:
                raise InputError(
                    f"the {what} link from {ends[0]} to {ends[1]} names an unknown node, {end!r}"
                )
        if ends[0] == ends[1] or min(index[end] for end in ends) >= turbines:
            raise InputError(
                f"the {what} link from {ends[0]} to {ends[1]} must join a turbine to another node"
            )
        first, second = sorted(ends, key=index.__getitem__)
        clean.append((first, second))
        named += given
    warn_of_numbers_as_names(named, node_names, f"the {what} links")
    return tuple(dict.fromkeys(clean))


def warn_of_numbers_as_names(ends: Iterable[Given], node_names: Sequence[str], what: str) -> None:
    """An integer that is a node's name is read as that, though layouts and models count nodes from 0."""
    index = {name: node for node, name in enumerate(node_names)}
    for end in ends:
        is_integer = isinstance(end, int | np.integer) or (isinstance(end, float) and end.is_integer())
        node = index.get(str(int(end)), end) if is_integer else end
        if is_integer and node != end:
            warnings.warn(
                f"in {what}, {int(end)} is read as the name of node number {node}, not as a node's number; "
                f"write a name as text, '{int(end)}', and node number k as problem.names[k]",
                InputWarning,
                stacklevel=4,
            )
            return
