"""How a node is split in two, and which split to take."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from wfcr.core.arrays import Bools, Floats, Ints, smallest
from wfcr.core.budget import Budget
from wfcr.solvers.branch_cut.network import Network
from wfcr.solvers.branch_cut.relaxation import Relaxation
from wfcr.solvers.branch_cut.rows import Columns, Rows

FRACTIONAL = 1e-6
P = dict(w=0, g=0.5, pow=1, hf=0, heavy=0, sets=0, lw=0.1, force=1, log=0, cands=8, iters=100, reliable=2, look=4)


class Split(NamedTuple):
    """A quantity that is whole in every layout: at most ``level`` on one side, above it on the other.

    edge: the links between nodes a and b. arc: the link from a to b. grade: whether turbine a uses
    grade b or a later one. feeders: those of grade b or later at substation a, or at any if a is -1.
    leaving: the links of grade b or later that leave the set whose members are the bits of a.
    balance: whether some feeder carries more than a.
    """

    kind: str
    a: int
    b: int = 0
    level: int = 0


def apply(network: Network, split: Split, up: bool, alive: Bools) -> Rows | None:
    """Strike from ``alive`` the columns that this side rules out; return its row, if it needs one."""
    n, load, (kind, a, b, level) = network.turbine_count, network.grades.load, split
    first_link = int(load[0] == 0)
    counted = np.arange(len(load)) >= max(b, first_link)
    side = {"lower": level + 1} if up else {"upper": level}
    if kind == "feeders":
        members = np.arange(network.node_count)[None]
        members = members >= n if a < 0 else members == a
        return network.rows(members, entering=counted, **side)
    if kind == "leaving":
        members = np.array([[a >> node & 1 for node in range(network.node_count)]], dtype=bool)
        return network.rows(members, leaving=counted, **side)
    if kind == "heavy":
        return network.rows(np.arange(network.node_count)[None] < n, leaving=counted, inside=counted, **side)
    if kind == "balance":
        alive[load <= a - network.problem.units.max() if up else load > a, :, n:] = False
    elif kind == "grade":
        alive[slice(first_link, b) if up else slice(b, None), a] = False
    elif not up:
        alive[first_link if kind == "arc" else 0 :, a, b] = False
        if kind == "edge" and b < n:
            alive[:, b, a] = False
    else:
        if network.forbids_crossings:
            crossed = network.problem.links.crossed_by(int(network.nodes[a]), int(network.nodes[b]))
            alive &= ~crossed[np.ix_(network.turbines, network.nodes)]
        if kind == "edge" and b < n:
            return network.arc_rows([network.edge_arcs(a, b)], lower=1)
        alive[first_link:, a, np.arange(network.node_count) != b] = False
    return None


def imbalance(network: Network, support: Columns) -> Split | None:
    """A split between feeder loads that can't stand together in a balanced layout."""
    loads, spread = support.load[support.head >= network.turbine_count], int(network.problem.units.max())
    if network.problem.balanced and loads.max() - loads.min() > spread:
        return Split("balance", (int(loads.max() + loads.min()) + spread - 1) // 2)
    return None


def candidates(network: Network, support: Columns, values: Floats, sets: Bools | None = None) -> dict[Split, float]:
    """The splits that cut off this LP solution, each with its fractional part."""
    n, node_count, found = network.turbine_count, network.node_count, {}

    def collect(kind: str, keys: Ints, amounts: Floats) -> None:
        for key in np.flatnonzero(np.abs(amounts - np.round(amounts)) > FRACTIONAL).tolist():
            level, part = divmod(float(amounts[key]), 1)
            found[Split(kind, *divmod(int(keys[key]), max(node_count, len(network.grades))), int(level))] = (
                part
            )

    width = max(node_count, len(network.grades))
    feeders = np.bincount(support.head, values, node_count)[n:]
    collect("feeders", np.array([-width]), np.array([feeders.sum()]))
    if len(feeders) > 1:
        collect("feeders", np.arange(n, node_count) * width, feeders)
    low, high = np.minimum(support.tail, support.head), np.maximum(support.tail, support.head)
    edges, edge_of = np.unique(low * width + high, return_inverse=True)
    collect("edge", edges, np.bincount(edge_of, values))
    is_link = support.load > 0
    by_grade = np.zeros((n, len(network.grades)))
    np.add.at(by_grade, (support.tail[is_link], support.grade[is_link]), values[is_link])
    turbine, grade = np.nonzero(by_grade)
    collect("grade", turbine * width + grade, np.cumsum(by_grade[:, ::-1], axis=1)[:, ::-1][turbine, grade])
    grades = np.arange(1, len(network.grades))
    if P["hf"]:
        by = np.bincount(support.grade, values * (support.head >= n), len(network.grades))
        used = grades[by[1:] > 0]
        collect("feeders", used - width, np.cumsum(by[::-1])[::-1][used])
    if P["heavy"]:
        steps = grades[np.diff(network.grades.price) > 0.05 * network.grades.price[1:]]
        collect("heavy", steps, np.cumsum(by_grade.sum(axis=0)[::-1])[::-1][steps])
    if P["sets"] and sets is not None:
        leaving = (sets[:, support.tail] & ~sets[:, support.head]) @ (values * is_link)
        for row in smallest(np.abs(leaving % 1 - 0.5) + P["lw"] * leaving, P["sets"]).tolist():
            level, part = divmod(float(leaving[row]), 1)
            if 0.1 < part < 0.9:
                found[Split("leaving", sum(1 << node for node in np.flatnonzero(sets[row]).tolist()), 0, int(level))] = part
    if not found:
        arcs, arc_of = np.unique((support.tail * width + support.head)[is_link], return_inverse=True)
        collect("arc", arcs, np.bincount(arc_of, values[is_link]))
    return found


class Chooser:
    """Strong branching on the splits that look best by what earlier branching gained."""

    def __init__(self) -> None:
        self._gains: dict[tuple[object, bool], list[float]] = defaultdict(lambda: [0.0, 0])

    def record(self, split: Split, up: bool, part: float, gain: float) -> None:
        for key in (split[:3], split.kind):
            entry = self._gains[key, up]
            entry[0] += max(gain, 0) / (1 - part if up else part)
            entry[1] += 1

    def choose(
        self, splits: dict[Split, float], lp: Relaxation, alive: Bools, room: float, budget: Budget, support, values
    ) -> tuple[Split, list[float]]:
        """The best split, and the gain expected on each side. ``room`` is the gain that prunes a side."""
        listed = list(splits)
        if P["force"] and 0.1 < splits[listed[0]] < 0.9 and listed[0][:3] == ("feeders", -1, 0):
            return listed[0], [0.0, 0.0]
        scores = np.array([self._expected_score(split, splits[split], room) for split in listed])
        if P["w"]:
            N = lp.network.node_count; W = np.zeros((N, N))
            np.add.at(W, (support.tail, support.head), values * support.load); W += W.T
            out = np.bincount(support.tail, values * support.load, N)
            scores = np.array([min(f, 1 - f) * (W[s.a, s.b] / f if s.kind == "edge" else out[s.a] * P["g"] if s.kind == "grade" else 10) ** P["w"] for s, f in splits.items()])
        if P["cands"] == 1:
            return listed[int(scores.argmax())], [0.0, 0.0]
        best, best_gains, best_score, fruitless = listed[0], [0.0, 0.0], -1.0, 0
        for position in smallest(-scores, P["cands"]).tolist():
            split, gains = listed[position], []
            for up in (False, True):
                remaining = alive.copy()
                row = apply(lp.network, split, up, remaining)
                objective = lp.probe(~remaining.take(lp.columns), row, P["iters"], budget)
                gains.append(min(max(objective - lp.objective, 0), room))
                self.record(split, up, splits[split], gains[-1])
            fruitless += 1
            if _score(*gains) > best_score:
                best, best_gains, best_score, fruitless = split, gains, _score(*gains), 0
            if fruitless >= P["look"] or min(gains) >= room:
                break
        if P["log"]: print(best.kind, best.a if best.kind!="leaving" else bin(best.a).count("1"), best[2:], f"{splits[best]:.2f} {best_gains[0]:.1f} {best_gains[1]:.1f} room {room:.1f}")
        return best, best_gains

    def _expected_score(self, split: Split, part: float, room: float) -> float:
        gains = []
        for up in (False, True):
            total, count = self._gains.get((split[:3], up)) or self._gains.get((split.kind, up)) or (1e3, 1)
            gains.append(min(total / count, 2 * room) * (1 - part if up else part))
        return _score(*gains)


def _score(down: float, up: float) -> float:
    return max(min(down, up), 1e-4) * max(down, up, 1e-4) ** P["pow"]
