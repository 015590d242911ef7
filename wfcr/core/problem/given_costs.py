"""The arguments for zones, priced lines and lengths of a user's own, checked."""

import math
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.geometry.outlines import polygon_of
from wfcr.core.geometry.projection import Transform
from wfcr.core.problem import validation as valid
from wfcr.core.problem.ground import outlines_of
from wfcr.core.problem.link_costs import Area
from wfcr.core.support.arrays import Floats, read_only
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, number

if TYPE_CHECKING:
    pass

_SYMMETRY = 1e-9  # the share by which a length may differ between the two ways
_ON_A_DIAGONAL = ("0", "0.0", "inf", "nan", "None")


def areas(given: object, beside: Transform, *, is_zone: bool) -> tuple[Area, ...]:
    """The zones or the priced lines of a problem, checked and in its plane."""
    what, figure = ("zone", "price factor") if is_zone else ("priced line", "price")
    found: list[Area] = []
    for entry in valid.items(given, f"{what}s"):
        parts = valid.items(entry, f"a {what}")
        if len(parts) != 2:
            raise InputError(f"a {what} is a pair: its points, and its {figure}")
        value = number(parts[1], f"a {what}'s {figure}", positive=is_zone)
        label = f"{what} {len(found) + 1}"
        if is_zone:
            pieces = [beside(outline) for outline in outlines_of(parts[0], "a zone's points")]
            for outline in pieces:
                polygon_of(outline, label)
        else:
            pieces = [beside(valid.finite_points(parts[0], "a priced line's points"))]
            if len(pieces[0]) < 2:
                raise InputError(f"{label} has too few points")
        found += [Area(points, value) for points in pieces]
    valid.check_corners(sum(len(area.points) for area in found))
    return tuple(found)


def length_table(given: ArrayLike | Mapping[Given, float] | None, names: Sequence[str]) -> Floats | None:
    """A symmetric matrix over all nodes, infinite where a pair has no link."""
    if given is None:
        return None
    if isinstance(given, Mapping):
        rows = [[*valid.items(pair, "a pair of nodes"), metres] for pair, metres in given.items()]
    else:
        table_given = given.to_numpy() if hasattr(given, "to_numpy") else given
        rows = [valid.items(row, "a row of link lengths") for row in valid.items(table_given, "link_lengths")]
    size = len(names)
    is_square = len(rows) == size and all(len(row) == size for row in rows) and not isinstance(given, Mapping)
    # Three rows of three can also be three pairs with their lengths.
    if is_square and (size != 3 or all(str(rows[node][node]) in _ON_A_DIAGONAL for node in range(size))):
        try:
            table = np.array(rows, dtype=float)
        except (TypeError, ValueError):
            raise InputError("the matrix of link lengths must hold numbers, or None for no link") from None
    else:
        table = _from_pairs(rows, names)
    table[np.isnan(table)] = math.inf
    np.fill_diagonal(table, math.inf)
    both = np.isfinite(table) & np.isfinite(table.T)
    is_lopsided = both & ~np.isclose(table, table.T, rtol=_SYMMETRY, atol=0)
    for a, b in np.argwhere((table < 0) | is_lopsided).tolist():
        cause = "negative" if table[a, b] < 0 else f"{table[a, b]:g} one way and {table[b, a]:g} the other"
        raise InputError(f"the length between {names[a]} and {names[b]} is {cause}")
    return read_only(np.minimum(table, table.T))


def _from_pairs(rows: list[list[Given]], names: Sequence[str]) -> Floats:
    table = np.full((len(names), len(names)), math.inf)
    index = {name: place for place, name in enumerate(names)}
    for row in rows:
        if len(row) != 3:
            shape = f"a matrix of {len(names)} by {len(names)} nodes, turbines first"
            raise InputError(f"link_lengths must be {shape}, or rows of from, to and length")
        ends = [f"{end:.0f}" if isinstance(end, float) and end.is_integer() else str(end) for end in row[:2]]
        for end in ends:
            if end not in index:
                raise InputError(f"the link lengths name an unknown node, {end!r}")
        metres = number(row[2], f"the length between {ends[0]} and {ends[1]}")
        pair = index[ends[0]], index[ends[1]]
        if table[pair] not in (math.inf, metres):
            raise InputError(f"the length between {ends[0]} and {ends[1]} is given twice")
        table[pair] = metres
    valid.warn_of_numbers_as_names((end for row in rows for end in row[:2]), names, "the link lengths")
    return table
