"""Rows and duals in the terms of `wfcr/verify.py`, which works out each row's right-hand side itself."""

import json
import math
from functools import lru_cache

import numpy as np

from wfcr.core.geometry.segments import distances
from wfcr.core.problem.counting import simple_bound, travel_prices
from wfcr.core.problem.linear import Statement
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.rules.statement import statement_of
from wfcr.core.support.arrays import Floats
from wfcr.solvers.branch_cut.branching import ALL_SUBSTATIONS, Split, feeder_step
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import ENTERING, LEAVING, Rows

Evidence = tuple[tuple[str, int], ...]  # rows as JSON, each with its whole dual
_WEIGHT = 720720 * 2**12  # a weight of 1; so fractions up to sixteenths stay exact
_DUAL = 10**9  # a dual of 1, in the LP's units


def cost_scale(network: Network) -> int:
    """The certificate's whole units in one unit of money."""
    return max(1, round(_WEIGHT * _DUAL / network.money.scale))


@lru_cache(maxsize=2)
def _statement(problem: Problem) -> Statement:
    return statement_of(problem)


def evidence(network: Network, rows: Rows, duals: Floats) -> Evidence:
    """Each row is turned round so that it reads "at least"."""
    used = np.abs(duals) * _DUAL >= 0.5
    rows, duals = rows.select(used), duals[used]
    weights = np.zeros((len(rows), 4, network.problem.capacity + 1))
    weights[:, :, network.grades.load] = rows.weights
    profiles = np.zeros((len(rows.profiles), weights.shape[2]))
    profiles[:, network.grades.load] = rows.profiles
    found = []
    for k, dual in enumerate(duals.tolist()):
        entries = np.flatnonzero(rows.entry_row == k)
        if network.problem.shape is not Shape.RINGS:
            entries = entries[rows.entry_arc[entries] < network.link_count]
        arcs = [_arc_text(network, arc) for arc in rows.entry_arc[entries].tolist()]
        sign, members = (1 if dual > 0 else -1), np.flatnonzero(rows.members[k]).tolist()
        row: list[object]
        if rows.rule[k]:
            stated = _statement(network.problem).rows[rows.rule[k] - 1]
            row, unit = ["rule", stated.name, list(stated.key), sign], _WEIGHT
        elif not members and (not arcs or rows.upper[k] == 0):
            continue  # the verifier keeps a side variable's bounds, and a struck tie, without a row
        elif not members and sign > 0 and len(arcs) == 1:
            grade = rows.profiles[rows.entry_profile[entries[0]]].argmax()
            row, unit = ["tied", *arcs[0][:2], int(network.grades.cable[grade])], _WEIGHT
        else:
            extra = profiles[rows.entry_profile[entries]] * rows.entry_value[entries, None]
            row, unit = _row(network, members, sign, weights[k], arcs, extra)
        found.append((json.dumps(row, separators=(",", ":")), round(abs(dual) * _DUAL) * unit))
    return tuple(found)


def _arc_text(network: Network, arc: int) -> list[int]:
    """A tie has a third figure, its load of 0."""
    is_tie, link = divmod(arc, network.link_count)
    return [*divmod(link, network.node_count), *[0] * is_tie]


def _row(
    network: Network, members: list[int], sign: int, weights: Floats, arcs: list[list[int]], extra: Floats
) -> tuple[list[object], int]:
    """The row, and what its dual must be multiplied by because its weights are not scaled."""

    def whole(*parts: Floats) -> list[list[int]]:
        return np.round(sign * _WEIGHT * np.array(parts)).astype(np.int64).tolist()

    leaving, entering = weights[LEAVING], weights[ENTERING]
    if not members:
        return (["joined", *arcs[0][:2]] if sign > 0 else ["clique", sorted(arcs)]), _WEIGHT
    if members[0] >= network.turbine_count:
        if entering.max() > 1:
            return ["load", members[0]], _WEIGHT
        substation = members[0] if len(members) == 1 else None
        return ["feeders", substation, sign], _WEIGHT
    if len(members) > 1 and arcs:
        return ["blossom", members, sorted({(min(arc[:2]), max(arc[:2])) for arc in arcs})], _WEIGHT
    if len(members) > 1:
        return ["set", members, *whole(leaving, entering)], 1
    turbine, is_tie = members[0], np.arange(len(leaving)) == 0
    neighbour = next((end for arc in arcs for end in arc[:2] if end != turbine), None)
    to_it, from_it = leaving.copy(), entering.copy()
    for arc, part in zip(arcs, extra, strict=True):
        (to_it if arc[0] == turbine else from_it)[:] += part * (is_tie == (len(arc) > 2))
    return ["star", turbine, neighbour, *whole(leaving, entering, to_it, from_it)], 1


def split_text(network: Network, split: Split) -> list[object]:
    (kind, a, b), grades = split, network.grades
    if kind == "grade":
        load, later = int(grades.load[b]), grades.cable[b:][grades.load[b:] == grades.load[b]].tolist()
        return ["cables", a, load, later] if b and grades.load[b - 1] == load else ["load", a, load]
    if kind == "feeders":
        is_all = a == ALL_SUBSTATIONS or network.problem.substation_count == 1
        return [kind, None if is_all else a, b * feeder_step(network, a)]
    if kind == "side":
        side = _statement(network.problem).sides[a]
        origin = math.ceil(side.lower - 1e-9)  # the LP counts from there
        return [kind, side.name, list(side.key), origin + b]
    if kind == "tie":
        return [kind, *_arc_text(network, a)[:2], int(grades.cable[b])]
    return [kind, a] if kind == "balance" else [kind, a, b]


def ways_text(problem: Problem) -> list[list[int]]:
    """Each way round something: its two nodes, and then its corners' places in the problem's outlines."""
    outlines = [*problem.obstacles, *([] if problem.border is None else [problem.border])]
    corners, ways = np.vstack([np.zeros((0, 2)), *outlines]), []
    for a, b in np.argwhere(np.triu(problem.links.goes_round)).tolist():
        bends = distances(np.array(problem.links.path(a, b)[1:-1]).reshape(-1, 2), corners)
        ways.append([a, b, *bends.argmin(axis=1).tolist()])
    return ways


def simple_evidence(problem: Problem, scale: int) -> Evidence:
    """Duals that prove `simple_bound`: none for the shortest links, or the travel prices on the balances."""
    prices = travel_prices(problem)
    if problem.units @ prices < simple_bound(problem):
        return ()
    sent = list(range(problem.capacity + 1))
    balance = [sent, [-load for load in sent]] * 2
    return tuple(
        (json.dumps(["star", turbine, None, *balance], separators=(",", ":")), math.floor(price * scale))
        for turbine, price in enumerate(prices.tolist())
    )
