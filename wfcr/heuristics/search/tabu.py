"""Tabu search (Cazzaro, Fischetti and Fischetti, 2019, section 7; Piona and Benini, 2018)."""

from typing import Any, ClassVar

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Presets
from wfcr.core.run.options import option
from wfcr.heuristics.construct.constructions import starting_layout
from wfcr.heuristics.construct.sweep import SweptSearch
from wfcr.heuristics.state.cost import CAZZARO, Costs
from wfcr.heuristics.state.searching import AdaptivePenalty, BestSoFar, Tether, Walk, state_of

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
        state = state_of(costs, starting_layout(costs, budget, start), not self.string_moves)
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
                is_tabu = is_tabu & (delta >= record.best[1] * (1 - 1e-9) - state.value(penalty.value))
            open_moves = np.where(is_tabu, np.inf, delta).ravel()
            if open_moves.min(initial=np.inf) == np.inf:
                if not np.isfinite(delta).any():
                    break
                free_from[:] = 0
                walk.step(False, state.score)
                continue
            turbine, target, removed = state.ends(move := int(open_moves.argmin()))
            lists: dict[str, Any] = {"links": removed, "node-from": turbine, "node-to": np.s_[:, target]}
            free_from[lists[self.tabu_list]] = step + 1 + tenure
            state.apply(move)
            penalty.update(violations := state.score()[1])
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
