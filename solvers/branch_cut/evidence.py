"""Rows and duals in the terms of `wfcr/verify.py`, which works out each row's right-hand side itself."""

import json

import numpy as np

from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.branching import ALL_SUBSTATIONS, Split
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import ENTERING, LEAVING, Rows

Evidence = tuple[tuple[str, int], ...]  # rows as JSON, each with its whole dual
_WEIGHT = 720720 * 2**12  # a weight of 1; so fractions up to sixteenths stay exact
_DUAL = 10**9  # a dual of 1, in the LP's units


def cost_scale(network: Network) -> int:
    """The certificate's whole units in one unit of money."""
    return max(1, round(_WEIGHT * _DUAL / network.money.scale))


def evidence(network: Network, rows: Rows, duals: Floats) -> Evidence:
    """Each row is turned round so that it reads "at least"."""
    used = np.abs(duals) * _DUAL >= 0.5
    rows, duals = rows.select(used), duals[used]
    weights = np.zeros((len(rows), 4, network.problem.capacity + 1))
    weights[:, :, network.grades.load] = rows.weights
    profiles = np.zeros((len(rows.profiles), weights.shape[2]))
    profiles[:, network.grades.load] = rows.profiles
    is_link = rows.entry_arc < network.link_count
    found = []
    for k, dual in enumerate(duals.tolist()):
        entries = np.flatnonzero((rows.entry_row == k) & is_link)
        arcs = np.column_stack(np.divmod(rows.entry_arc[entries], network.node_count)).tolist()
        extra = profiles[rows.entry_profile[entries]] * rows.entry_value[entries, None]
        sign, members = (1 if dual > 0 else -1), np.flatnonzero(rows.members[k]).tolist()
        row, unit = _row(network, members, sign, weights[k], arcs, extra)
        found.append((json.dumps(row, separators=(",", ":")), round(abs(dual) * _DUAL) * unit))
    return tuple(found)


def _row(
    network: Network, members: list[int], sign: int, weights: Floats, arcs: list[list[int]], extra: Floats
) -> tuple[list[object], int]:
    """The row, and what its dual must be multiplied by because its weights are not scaled."""

    def whole(*parts: Floats) -> list[list[int]]:
        return np.round(sign * _WEIGHT * np.array(parts)).astype(np.int64).tolist()

    leaving, entering = weights[LEAVING], weights[ENTERING]
    if not members:
        return (["joined", *arcs[0]] if sign > 0 else ["clique", sorted(arcs)]), _WEIGHT
    if members[0] >= network.turbine_count:
        if entering.max() > 1:
            return ["load", members[0]], _WEIGHT
        substation = members[0] if len(members) == 1 else None
        return ["feeders", substation, sign], _WEIGHT
    if len(members) > 1:
        return ["set", members, *whole(leaving, entering)], 1
    turbine = members[0]
    neighbour = next((end for arc in arcs for end in arc if end != turbine), None)
    to_it = sum((part for arc, part in zip(arcs, extra, strict=True) if arc[0] == turbine), leaving)
    from_it = sum((part for arc, part in zip(arcs, extra, strict=True) if arc[1] == turbine), entering)
    return ["star", turbine, neighbour, *whole(leaving, entering, to_it, from_it)], 1


def split_text(network: Network, split: Split) -> list[object]:
    kind, a, b = split
    if kind == "grade":
        return ["load", a, int(network.grades.load[b])]
    if kind == "feeders" and (a == ALL_SUBSTATIONS or network.problem.substation_count == 1):
        return [kind, None, b]
    return [kind, a, b]
