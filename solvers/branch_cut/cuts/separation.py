"""One round of cuts: ask every family, and keep a strong and varied few."""

import numpy as np

from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Bools, Floats, smallest
from wfcr.core.support.clock import check_time
from wfcr.solvers.branch_cut.cuts.balance import BalanceSeparator
from wfcr.solvers.branch_cut.cuts.blossoms import blossom_cuts
from wfcr.solvers.branch_cut.cuts.cliques import CliqueSeparator
from wfcr.solvers.branch_cut.cuts.load_order import load_order_cuts, string_cuts, turn_back_cuts
from wfcr.solvers.branch_cut.cuts.stars import star_cuts
from wfcr.solvers.branch_cut.cuts.templates import Templates
from wfcr.solvers.branch_cut.model import effort
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Columns, Rows

_QUICK_ROUNDS = 4  # before the families that need an LP for each cut join in
_PARALLEL = 0.8  # cosine


class Separator:
    def __init__(
        self, network: Network, templates: Templates, random: np.random.Generator, learns: bool = True
    ) -> None:
        self._learns = learns
        self._network, self._templates = network, templates
        self._balance = BalanceSeparator(network, templates, random)
        self._stars, self._random, self._rounds = templates.stars, random, 0
        self.cliques = CliqueSeparator(network)
        self.effort = 0.0

    def separate(self, support: Columns, values: Floats, alive: Bools, crossings: bool) -> Rows:
        network, n = self._network, self._network.turbine_count
        self._rounds += 1
        small_lps = self._stars.lps_solved + self._templates.lps_solved
        deep = self._learns and self._rounds > _QUICK_ROUNDS
        most = n + 20
        blocks = [_varied(self._balance.separate(support, values, deep), support, values, most)]
        if network.problem.shape is not Shape.TREES:
            blocks.append(string_cuts(network, support, values))
            blocks.append(_varied(turn_back_cuts(network, support, values), support, values, 2 * most))
        else:
            blocks.append(_varied(load_order_cuts(network, support, values), support, values, most))
            stars = star_cuts(network, self._stars, support, values, self._random, deep)
            blocks.append(_varied(stars, support, values, most))
        if network.problem.shape is Shape.RINGS:
            blocks.append(blossom_cuts(network, support, values))
        if crossings:
            blocks.append(_varied(self.cliques.separate(support, values, alive), support, values, most))
        small_lps = self._stars.lps_solved + self._templates.lps_solved - small_lps
        self.effort += effort.of_separation(n, small_lps)
        return Rows.join(blocks)

    def separate_for_routes(self, support: Columns, values: Floats, alive: Bools, on_sets: bool) -> Rows:
        """Routes keep the cuts on single turbines by themselves, and their LP is slowed by many rows."""
        network, most = self._network, self._network.turbine_count // 5 + 10
        self._rounds += 1
        small_lps = self._templates.lps_solved
        blocks = [network.arc_rows([])]
        if on_sets:
            deep = self._learns and self._rounds > _QUICK_ROUNDS
            blocks.append(_varied(self._balance.separate(support, values, deep), support, values, most))
        if network.forbids_crossings:
            blocks.append(_varied(self.cliques.separate(support, values, alive), support, values, 2 * most))
        spent = effort.of_separation(network.turbine_count, self._templates.lps_solved - small_lps)
        self.effort += spent if on_sets else spent / 3
        return Rows.join(blocks)


def _varied(cuts: Rows, support: Columns, values: Floats, most: int) -> Rows:
    """The deepest cuts, leaving out those nearly parallel to one already taken."""
    check_time()
    if not len(cuts):
        return cuts
    matrix = cuts.matrix(support).astype(np.float32)
    norm = np.maximum(np.linalg.norm(matrix, axis=1), 1e-9)
    order = smallest(-np.abs(matrix @ values - cuts.limit) / norm, 6 * most)
    directions = matrix[order] / norm[order, None]
    parallel = directions @ directions.T > _PARALLEL
    keep, shadowed = np.zeros(len(cuts), dtype=bool), np.zeros(len(order), dtype=bool)
    for position in range(len(order)):
        if not shadowed[position] and most:
            keep[order[position]] = True
            shadowed |= parallel[position]
            most -= 1
    return cuts.select(keep)
