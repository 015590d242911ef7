"""One node, with whole routes as columns: generate them, cut, and list them once few matter."""

import sys

import numpy as np

from wfcr.core.problem.shape import Shape
from wfcr.core.run.budget import Budget
from wfcr.core.support.arrays import Bools, as_masks
from wfcr.solvers.branch_cut.branching import FRACTIONAL
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.lp.relaxation import Snapshot
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Rows
from wfcr.solvers.branch_cut.node import Incumbent, Node, NodeSolver
from wfcr.solvers.branch_cut.routes.generation import Generator
from wfcr.solvers.branch_cut.routes.pricing import Neighbourhoods
from wfcr.solvers.branch_cut.routes.route_cuts import (
    crossing_routes,
    no_repeats,
    small_enclosures,
    subset_rows,
)
from wfcr.solvers.branch_cut.routes.route_lp import RouteLp, not_implied

_MOST_TURBINES, _LONGEST_STRING, _LARGEST_BRANCH, _MOST_LOADS = 400, 12, 8, 64
_LAG = 0.03  # of the gap; while the bound trails the LP by more, pricing comes before cutting
_ROUNDS_BETWEEN_SETS = 2  # once routes are counted, cuts on sets of turbines add little


def suits_routes(network: Network) -> bool:
    if not network.grades.load.any():
        return False
    heaviest = int(network.grades.load.max())
    is_small = network.turbine_count <= _MOST_TURBINES and heaviest <= _MOST_LOADS
    longest = _LONGEST_STRING if network.problem.shape is not Shape.TREES else _LARGEST_BRANCH
    return is_small and heaviest // int(network.units.min()) <= longest


class RouteSolver(NodeSolver):
    """A route is a string, a ring or a branch. ``route_lp`` is the ``lp`` that has them."""

    def __init__(
        self,
        network: Network,
        seed: int,
        templates: Templates | None = None,
        quick: bool = False,
        hoods: Neighbourhoods | None = None,
    ) -> None:
        super().__init__(network, seed, templates, quick)
        self.lp = self.route_lp = RouteLp(hoods or Neighbourhoods(network))
        self.generator = Generator(self.route_lp)
        self._separations = 0

    @property
    def effort(self) -> float:
        return self.route_lp.effort + self.generator.listings.effort + self.separator.effort

    def _state_of(self, node: Node) -> tuple[Snapshot, Bools]:
        snapshot, alive = super()._state_of(node)
        self.generator.centre = None
        if self.route_lp.hoods.enclosures is not None and snapshot.rows.trait.any():
            self.route_lp.hoods.enclosures.allow(alive)
        if snapshot.columns.ndim == 1:  # the LP on links
            stays = not_implied(self.network, snapshot.rows)
            no_routes = np.zeros((0, self.generator.hoods.width), dtype=np.int32)
            snapshot = Snapshot(no_routes, snapshot.rows.select(stays), snapshot.kept[stays])
        return snapshot, alive

    def tighten(self, node: Node, incumbent: Incumbent, budget: Budget) -> bool:
        lp, network, generator, self.rounds = self.route_lp, self.network, self.generator, 0
        while True:
            self.rounds += 1
            self._generate(node, incumbent, budget)
            if node.bound >= incumbent.threshold:
                return False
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
        lp, history = self.route_lp, node.history
        if lp.listed is None:
            rounds, share = 1, 0.05
        elif lp.is_complete:
            rounds, share = 2, 0.04
        else:
            rounds, share = (2, 0.02) if node.patient and not self._quick else (1, 0.03)
        if len(history) <= rounds:
            return False
        gap = min(incumbent.threshold - history[-1], 0.02 * abs(history[-1]))
        return history[-1] - max(history[:-rounds]) <= rounds * share * gap

    def _is_whole(self) -> bool:
        values = self.route_lp.solution()[1]
        return bool((np.abs(values - values.round()) < 10 * FRACTIONAL).all())

    def _generate(self, node: Node, incumbent: Incumbent, budget: Budget) -> None:
        """Add routes until the bound trails the LP by only a small share of the gap."""
        lp, generator, primal = self.route_lp, self.generator, False
        lp.set_artificial_cost(self._artificial_cost(incumbent))
        generator.begin(self.alive)
        while True:
            lp.solve(budget, primal)
            primal, is_real = True, lp.stand_ins < 1e-7
            gap = min(incumbent.threshold - lp.objective, 0.02 * abs(lp.objective))
            node.bound = max(node.bound, generator.bound)
            if lp.objective - generator.bound < _LAG * gap and is_real and not self._is_whole():
                return
            entering = generator.entering()
            node.bound = max(node.bound, generator.bound)
            if node.bound >= incumbent.threshold:
                return
            if entering is None:
                continue
            if len(entering):
                if lp.is_crowded:
                    self._drop_idle(row_patience=sys.maxsize)
                lp.add_columns(entering)
            elif is_real:
                return
            elif not lp.stiffen():
                raise RuntimeError("the LP's duals are too inexact to close an infeasible node")

    def _separate(self) -> Rows:
        lp, network, (support, values) = self.route_lp, self.network, self.support()
        self._separations += 1
        on_sets = lp.listed is None or not self._separations % _ROUNDS_BETWEEN_SETS
        blocks = [self.separator.separate_for_routes(support, values, self.alive, on_sets)]
        if unpaid := self._unpaid(support, values):
            blocks.append(unpaid)
        if lp.listed is not None:
            routes, amounts = lp.routes_in_use()
            count, limit = network.turbine_count // 2 + 10, 1 + lp.leeway
            blocks.append(no_repeats(network, routes, amounts, lp.leeway))
            inside = None
            if lp.hoods.enclosures is not None:
                lp.hoods.enclosures.allow(self.alive)
                inside = as_masks(lp.hoods.enclosures.regions(routes).inside, network.turbine_count)
                blocks.append(small_enclosures(network, routes, amounts, lp.leeway, inside))
            blocks.append(subset_rows(network, routes, amounts, count, limit, inside))
            if network.forbids_crossings:
                blocks.append(crossing_routes(network, routes, amounts, self.alive, count, limit))
        return Rows.join(blocks)

    def _drop_idle(self, row_patience: int) -> None:
        stays = self.route_lp.drop_idle(row_patience)
        if self.generator.centre is not None:
            self.generator.centre = self.generator.centre[stays]
