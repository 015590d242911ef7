"""Work on one node with whole strings or rings as columns: generate them, cut, and list them once few matter."""

import os

import numpy as np

from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools
from wfcr.solvers.branch_cut import branching
from wfcr.solvers.branch_cut.branching import FRACTIONAL, Split
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.lp.relaxation import Snapshot
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.node import Incumbent, Node, NodeSolver
from wfcr.solvers.branch_cut.routes.generation import E, Generator
from wfcr.solvers.branch_cut.routes.pricing import Neighbourhoods
from wfcr.solvers.branch_cut.routes.route_cuts import crossing_routes, subset_rows
from wfcr.solvers.branch_cut.routes.route_lp import RouteLp, not_implied

_MOST_TURBINES, _LONGEST_STRING, _MOST_LOADS = 400, 12, 64


def suits_routes(network: Network) -> bool:
    if network.problem.in_link_limit != 1 or not network.grades.load.any() or E("OFF", 0):
        return False
    heaviest = int(network.grades.load.max())
    is_small = network.turbine_count <= _MOST_TURBINES and heaviest <= _MOST_LOADS
    return is_small and heaviest // int(network.units.min()) <= _LONGEST_STRING


class RouteSolver(NodeSolver):
    lp: RouteLp

    def __init__(
        self,
        network: Network,
        seed: int,
        templates: Templates | None = None,
        quick: bool = False,
        hoods: Neighbourhoods | None = None,
    ) -> None:
        super().__init__(network, seed, templates, quick)
        self.lp = RouteLp(network)
        self.generator = Generator(self.lp, hoods or Neighbourhoods(network))

    def _state_of(self, node: Node) -> tuple[Snapshot, Bools]:
        snapshot, alive = super()._state_of(node)
        self.generator.centre = None
        if snapshot.columns.ndim == 1:  # the LP on links
            stays = not_implied(self.network, snapshot.rows)
            no_routes = np.zeros((0, self.generator.hoods.width), dtype=np.int32)
            snapshot = Snapshot(no_routes, snapshot.rows.select(stays), snapshot.kept[stays])
        return snapshot, alive

    def tighten(self, node: Node, incumbent: Incumbent, budget: Budget) -> bool:
        lp, network, generator, self.rounds = self.lp, self.network, self.generator, 0
        while True:
            self.rounds += 1
            self._generate(node, incumbent, budget)
            if node.bound >= incumbent.threshold:
                return False
            if os.environ.get("V"):
                print(
                    f"{budget.progress.seconds:.1f} {self.effort:.1f} {node.path:8} "
                    f"{network.money.cost(lp.objective):.0f} "
                    f"{network.money.cost(node.bound):.0f} gap "
                    f"{incumbent.cost - node.bound:.0f} rows {len(lp.rows)} alive "
                    f"{self.alive.sum()} list {lp.listed and len(lp.listed)} it {self.its} "
                    f"tolls {generator._tolls:.0f} {lp.leeway:.2f}",
                    *generator.calls,
                    flush=True,
                )
            support, values = self.support()
            cuts, is_whole = network.violated_rules(support, values, lp.side_values), self._is_whole()
            if cuts is None and is_whole:
                cuts = self._judge(support, values, incumbent)
            self.on_round(node)
            if node.bound >= incumbent.threshold:
                return False
            self.alive = generator.strike(incumbent.cost)
            has_changed = not self.alive.take(lp.solution()[0]).all()
            if cuts is None and not is_whole:
                node.history += (lp.objective,)
                if lp.listed is None and self._tails_off(node, incumbent):
                    generator.begin_pool(incumbent.cost)
                    node.history = node.history[-1:]
                if lp.listed is not None and generator.list_all(incumbent.cost):
                    self.alive, node.history, has_changed = lp.listed.alive(), node.history[-1:], True
                if not self._tails_off(node, incumbent):
                    cuts = self._separate()
                    has_changed |= lp.listed is None
            if not cuts and not has_changed:
                return True
            generator.fit_tolls()
            if cuts:
                self._drop_idle(2)
                lp.add_rows(cuts)
            lp.close(self.alive)

    def _tails_off(self, node: Node, incumbent: Incumbent) -> bool:
        lp, history = self.lp, node.history
        if lp.listed is None:
            rounds, share = 1, E("A1", 0.05)
        elif lp.is_complete:
            rounds, share = int(E("R3", 2)), E("A3", 0.04)
        else:
            rounds, share = int(E("R2", 1)), E("A2", 0.03)
        if len(history) <= rounds:
            return False
        gap = min(incumbent.threshold - history[-1], 0.02 * abs(history[-1]))
        return history[-1] - max(history[:-rounds]) <= rounds * share * gap

    def _is_whole(self) -> bool:
        values = self.lp.solution()[1]
        return bool((np.abs(values - values.round()) < 10 * FRACTIONAL).all())

    def _generate(self, node: Node, incumbent: Incumbent, budget: Budget) -> None:
        """Add routes until the bound trails the LP by only a small share of the gap."""
        lp, generator, primal = self.lp, self.generator, False
        lp.set_artificial_cost(self._artificial_cost(incumbent))
        generator.begin(self.alive)
        self.its = 0
        while True:
            lp.solve(budget, primal)
            primal, self.its = bool(E("PR", 1)), self.its + 1
            gap, is_real = (
                min(incumbent.threshold - lp.objective, 0.02 * abs(lp.objective)),
                lp.stand_ins < 1e-7,
            )
            node.bound = max(node.bound, generator.bound)
            if lp.objective - generator.bound < E("T1", 0.03) * gap and is_real and not self._is_whole():
                return
            entering = generator.entering()
            node.bound = max(node.bound, generator.bound)
            if node.bound >= incumbent.threshold:
                return
            if entering is None:
                continue
            if len(entering):
                if lp.is_crowded:
                    self._drop_idle(10**9)
                lp.add_columns(entering)
            elif is_real:
                return
            elif not lp.stiffen():
                raise RuntimeError("the LP's duals are too inexact to close an infeasible node")

    def _choose(
        self, splits: dict[Split, tuple[float, float]], incumbent: Incumbent, budget: Budget
    ) -> Split:
        """The split that raises the LP most on both sides, without new routes."""
        lp, network = self.lp, self.network
        likely = sorted(splits, key=splits.__getitem__, reverse=True)[: 1 if self._quick else int(E("SB", 1))]
        if len(likely) == 1:
            return likely[0]
        room, scores = incumbent.threshold - lp.objective, []
        for split in likely:
            gains = []
            for up in (False, True):
                alive = self.alive.copy()
                row = branching.apply(network, split, up, alive)
                gains.append(np.clip(lp.probe(alive, row, budget) - lp.objective, 1e-3, max(room, 1e-3)))
            scores.append(gains[0] * gains[1])
        return likely[int(np.argmax(scores))]

    def _separate(self) -> Rows:
        lp, network, (support, values) = self.lp, self.network, self.support()
        self._separations = getattr(self, "_separations", 0) + 1
        on_sets = lp.listed is None or not self._separations % E("BE", 3)
        blocks = [self.separator.separate_for_routes(support, values, self.alive, on_sets)]
        if unpaid := self._unpaid(support, values):
            blocks.append(unpaid)
        if lp.listed is not None:
            routes, amounts = lp.routes_in_use()
            count, limit = int(E("SR", 0.5) * network.turbine_count) + 10, 1 + lp.leeway
            blocks.append(subset_rows(network, routes, amounts, count, limit))
            if network.forbids_crossings and E("XC", 1):
                blocks.append(crossing_routes(network, routes, amounts, self.alive, count, limit))
        return Rows.join(blocks)

    def _drop_idle(self, row_patience: int) -> None:
        stays = self.lp.drop_idle(row_patience)
        if self.generator.centre is not None:
            self.generator.centre = self.generator.centre[stays]
