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
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.tolerances import ROUNDING
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import ENTERING, LEAVING, Family, Rows
from wfcr.solvers.branch_cut.parts.node import Evidence, Node
from wfcr.solvers.branch_cut.parts.splits import ALL_SUBSTATIONS, Split, feeder_step

_WEIGHT = 720720 * 2**12  # a weight of 1; so fractions up to sixteenths stay exact
_WORTH_A_STEP = 0.3  # the share of its columns that a node must lose for a certificate to say why
_DUAL = 10**9  # a dual of 1, in the LP's units


def cost_scale(network: Network) -> int:
    """The certificate's whole units in one unit of money."""
    return max(1, round(_WEIGHT * _DUAL / network.money.scale))


@lru_cache(maxsize=2)
def _statement(problem: Problem) -> Statement:
    return statement_of(problem)


class Recorder:
    """Looks on while arcs are priced, and notes the duals that gave a node its bound or fixed its columns."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._best: tuple[Rows, Floats] | None = None  # not yet in the node's steps

    def saw(self, node: Node, bound: float, rows: Rows, duals: Floats) -> None:
        """Call it before the node takes the bound."""
        self._last = rows, duals
        if bound > node.bound:
            self._best = self._last

    def may_fix(self, node: Node, before: Bools, after: Bools) -> bool:
        """Whether the last duals fix so many columns that they are worth a step of their own."""
        if np.count_nonzero(after) >= (1 - _WORTH_A_STEP) * np.count_nonzero(before):
            return False
        node.steps += (evidence(self._network, *self._last),)
        if self._best is self._last:
            self._best = None
        return True

    def flush(self, node: Node) -> None:
        """Put the duals of the best bound among the node's steps."""
        if self._best is not None:
            node.steps += (evidence(self._network, *self._best),)
            self._best = None


def evidence(network: Network, rows: Rows, duals: Floats) -> Evidence:
    """Each row is turned round so that it reads "at least"."""
    used = np.abs(duals) * _DUAL >= 0.5
    rows = rows.select(used)
    duals = duals[used]
    weights = np.zeros((*rows.weights.shape[:2], network.problem.capacity + 1))
    weights[:, :, network.grades.load] = rows.weights
    profiles = np.zeros((len(rows.profiles), weights.shape[2]))
    profiles[:, network.grades.load] = rows.profiles
    steps = []
    for place, dual in enumerate(duals.tolist()):
        entries = np.flatnonzero(rows.entry_row == place)
        if network.problem.shape is not Shape.RINGS:
            entries = entries[rows.entry_arc[entries] < network.link_count]
        arcs = [_arc_text(network, arc) for arc in rows.entry_arc[entries].tolist()]
        sign = 1 if dual > 0 else -1
        family = Family(rows.family[place])
        row: list[object]
        unit = _WEIGHT
        if family is Family.RULE:
            stated = _statement(network.problem).rows[rows.rule[place] - 1]
            row = ["rule", stated.name, list(stated.key), sign]
        elif family is Family.AUXILIARY_BOUND or (family is Family.TIE_SPLIT and sign < 0):
            continue  # the verifier keeps a variable's bounds, and a barred tie, without a row
        elif family is Family.TIE_SPLIT:
            grade = rows.profiles[rows.entry_profile[entries[0]]].argmax()
            row = ["tied", *arcs[0][:2], int(network.grades.cable[grade])]
        else:
            extra = profiles[rows.entry_profile[entries]] * rows.entry_value[entries, None]
            members = np.flatnonzero(rows.members[place]).tolist()
            row, unit = _row(family, members, sign, weights[place], arcs, extra)
        steps.append((compact_json(row), round(abs(dual) * _DUAL) * unit))
    return tuple(steps)


def compact_json(value: object) -> str:
    """Without blanks."""
    return json.dumps(value, separators=(",", ":"))


def _arc_text(network: Network, arc: int) -> list[int]:
    """A tie has a third figure, its load of 0."""
    is_tie, link = divmod(arc, network.link_count)
    tail, head = divmod(link, network.node_count)
    return [tail, head, 0] if is_tie else [tail, head]


def _edges_of(arcs: list[list[int]]) -> list[tuple[int, int]]:
    return sorted({(min(arc[:2]), max(arc[:2])) for arc in arcs})


def _row(
    family: Family, members: list[int], sign: int, weights: Floats, arcs: list[list[int]], extra: Floats
) -> tuple[list[object], int]:
    """The row, and what its dual must be multiplied by because its weights are not scaled."""

    def whole(*parts: Floats) -> list[list[int]]:
        return np.round(sign * _WEIGHT * np.array(parts)).astype(np.int64).tolist()

    leaving = weights[LEAVING]
    entering = weights[ENTERING]
    if family is Family.EDGE_SPLIT:
        return ["joined", *arcs[0][:2]], _WEIGHT
    if family in (Family.CLIQUE, Family.NO_CROSSING):
        return ["clique", sorted(arcs)], _WEIGHT
    if family is Family.NODE_CROSSING:
        return ["passing", _edges_of(arcs)], _WEIGHT
    if family is Family.FEEDER_SPLIT:
        return ["feeders", members[0] if len(members) == 1 else None, sign], _WEIGHT
    if family is Family.BLOSSOM:
        return ["blossom", members, _edges_of(arcs)], _WEIGHT
    if family in (Family.CAPACITY, Family.LEARNED_CAPACITY, Family.FEWEST_FEEDERS) and len(members) > 1:
        return ["set", members, *whole(leaving, entering)], 1
    turbine = members[0]
    is_tie = np.arange(len(leaving)) == 0
    neighbour = next((end for arc in arcs for end in arc[:2] if end != turbine), None)
    to_neighbour = leaving.copy()
    from_neighbour = entering.copy()
    for arc, arc_weights in zip(arcs, extra, strict=True):
        direction = to_neighbour if arc[0] == turbine else from_neighbour
        arc_is_tie = len(arc) > 2
        direction += np.where(is_tie == arc_is_tie, arc_weights, 0)
    return ["star", turbine, neighbour, *whole(leaving, entering, to_neighbour, from_neighbour)], 1


def split_text(network: Network, split: Split) -> list[object]:
    """A split as the certificate states it."""
    kind, subject, level = split
    grades = network.grades
    if kind == "grade":
        load = int(grades.load[level])
        parts_cables_of_one_load = level > 0 and grades.load[level - 1] == load
        if not parts_cables_of_one_load:
            return ["load", subject, load]
        later_cables = grades.cable[level:][grades.load[level:] == load]
        return ["cables", subject, load, later_cables.tolist()]
    if kind == "feeders":
        is_all = subject == ALL_SUBSTATIONS or network.problem.substation_count == 1
        return [kind, None if is_all else subject, level * feeder_step(network, subject)]
    if kind == "side":
        auxiliary = _statement(network.problem).auxiliaries[subject]
        origin = math.ceil(auxiliary.lower - ROUNDING)  # the LP counts from there
        return [kind, auxiliary.name, list(auxiliary.key), origin + level]
    if kind == "tie":
        return [kind, *_arc_text(network, subject)[:2], int(grades.cable[level])]
    if kind == "balance":
        return [kind, subject]
    return [kind, subject, level]


def ways_text(problem: Problem) -> list[list[int]]:
    """Each way round something: its two nodes, and then its corners' places in the problem's outlines."""
    corners = np.vstack([np.zeros((0, 2)), *problem.outlines])
    ways = []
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
        (compact_json(["star", turbine, None, *balance]), math.floor(price * scale))
        for turbine, price in enumerate(prices.tolist())
    )
