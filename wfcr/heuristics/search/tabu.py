"""Tabu search (Cazzaro, Fischetti and Fischetti, 2019, section 7; Piona and Benini, 2018)."""

from typing import ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets
from wfcr.core.run.options import option
from wfcr.core.support.arrays import Floats
from wfcr.core.support.tolerances import ROUNDING
from wfcr.heuristics.construct.constructions import starting_layout
from wfcr.heuristics.construct.sweep import SweptSearch
from wfcr.heuristics.state.cost import CAZZARO, Costs
from wfcr.heuristics.state.searching import AdaptivePenalty, BestSoFar, Tether, Walk, state_of
from wfcr.heuristics.state.state import MoveEnds

_PLAIN = CAZZARO | {"aspiration": False, "tether": 0, "return_after": 0}


class Tabu(SweptSearch):
    """Tabu search."""

    iteration = "a move"
    papers: ClassVar[Presets] = {
        # Both keep a new arc from being removed, which is to keep its turbine from moving.
        "cazzaro": _PLAIN | {"tabu_list": "node-from"},
        "piona-benini": _PLAIN | {"tabu_list": "node-from", "diversify": False, "begin_with": "blind-prim"},
    }

    tabu_list: str = option(
        "links",
        "what a move makes tabu: links (building the removed link again), node-from (moving "
        "the same turbine), "
        "node-to (linking to the same target)",
        choices=("links", "node-from", "node-to"),
    )
    tenure: int | None = option(
        None, "moves that it stays tabu; default: drawn from n/2 to n, for n turbines", least=1
    )
    aspiration: bool = option(True, "allow a tabu move that leads below the best valid layout")
    diversify: bool = option(True, "when stalled, draw a new tenure or empty the list")
    patience: int = option(200, "moves without a gain before that", least=1)
    tether: int = option(80, "invalid moves in a row before going back to the last valid layout; 0: never")
    return_after: int = option(600, "moves without a gain before going back to the best layout; 0: never")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = handle.budget
        costs = Costs(problem)
        random = handle.random
        state = state_of(costs, starting_layout(costs, budget, start), budget, not self.string_moves)
        penalty = AdaptivePenalty(costs, costs.first_penalty(self), rate=0.1, valid_share=0.3)
        record = BestSoFar(budget, self.name)
        tether = Tether(self.tether)
        record.note(state)
        best = state.copy()
        free_from = np.zeros((costs.n, costs.node_count))

        def new_tenure() -> int:
            return self.tenure or int(random.integers(costs.n // 2, costs.n + 1))

        tenure = new_tenure()
        stalled = 0
        walk = Walk(budget, self.record_present)
        for step, _ in enumerate(budget.steps()):
            delta = state.deltas(penalty.value)
            is_tabu = state.marked(free_from > step)
            if self.aspiration and not record.best[0]:
                to_the_best = record.best[1] * (1 - ROUNDING) - state.value(penalty.value)
                is_tabu = is_tabu & (delta >= to_the_best)
            open_moves = np.where(is_tabu, np.inf, delta).ravel()
            if open_moves.min(initial=np.inf) == np.inf:
                if not np.isfinite(delta).any():
                    break
                free_from[:] = 0
                walk.step(False, state.score)
                continue
            move = int(open_moves.argmin())
            self._forbid(free_from, state.ends(move), until=step + 1 + tenure)
            state.apply(move)
            _, violations = state.score()
            penalty.update(violations)
            walk.step(True, state.score)
            stalled += 1
            if record.note(state):
                best = state.copy()
                stalled = 0
            elif self.return_after and stalled % self.return_after == 0:
                state = best.copy()
            else:
                state = tether.hold(state, violations)
            if self.diversify and stalled and stalled % self.patience == 0:
                if random.random() < 0.5:
                    tenure = new_tenure()
                else:
                    free_from[:] = 0

    def _forbid(self, free_from: Floats, ends: MoveEnds, until: int) -> None:
        if self.tabu_list == "links":
            free_from[ends.removed] = until
        elif self.tabu_list == "node-from":
            free_from[ends.turbine] = until
        else:
            free_from[:, ends.target] = until
