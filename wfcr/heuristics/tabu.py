"""Tabu search (Cazzaro, Fischetti and Fischetti, 2019, section 7; Piona and Benini, 2018)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wfcr.core.budget import Budget
from wfcr.core.layout import Layout
from wfcr.core.options import option
from wfcr.core.problem import Problem
from wfcr.core.result import Result
from wfcr.heuristics.constructions import starting_tree
from wfcr.heuristics.cost import Costs, PenaltyOptions
from wfcr.heuristics.forest import AdaptivePenalty, Forest, Record, Tether


@dataclass(frozen=True)
class TabuOptions(PenaltyOptions):
    tabu_list: str = option(
        "links",
        "what a move makes tabu: links (building the removed link again), "
        "node-from (moving the same turbine), node-to (linking to the same target)",
        choices=("links", "node-from", "node-to"),
    )
    tenure: int | None = option(
        None, "moves that it stays tabu; default: drawn from n/2 to n, for n turbines", least=1
    )
    patience: int = option(
        200, "moves without a gain before a new tenure is drawn or the list is emptied", least=1
    )
    tether: int = option(80, "invalid moves in a row before going back to the last valid layout; 0: never")
    return_after: int = option(600, "moves without a gain before going back to the best layout; 0: never")


def tabu(problem: Problem, budget: Budget, start: Layout | None, options: TabuOptions) -> Result:
    costs, random, record = Costs(problem), budget.random(), Record(budget, "tabu")
    forest = Forest(costs, starting_tree(costs, budget, start))
    penalty = AdaptivePenalty(costs, costs.first_penalty(options), rate=0.1, valid_share=0.3)
    record.note(forest.successor, *forest.score())
    best, free_from = forest.successor.copy(), np.zeros((costs.n, costs.node_count))

    def new_tenure() -> int:
        return options.tenure or int(random.integers(costs.n // 2, costs.n + 1))

    tenure, stalled, tether = new_tenure(), 0, Tether(options.tether)
    for move, _ in enumerate(budget.steps()):
        delta = forest.deltas(penalty.value)
        # Aspiration: a tabu move is allowed if it leads below the best valid layout.
        needed = record.best[1] * (1 - 1e-9) - forest.value(penalty.value) if not record.best[0] else -np.inf
        open_moves = np.where((free_from > move) & (delta >= needed), np.inf, delta)
        turbine, target = divmod(int(open_moves.argmin()), costs.node_count)
        if open_moves[turbine, target] == np.inf:
            if not np.isfinite(delta).any():
                break
            free_from[:] = 0
            continue
        lists: dict[str, Any] = {
            "links": (turbine, forest.successor[turbine]),
            "node-from": turbine,
            "node-to": np.s_[:, target],
        }
        free_from[lists[options.tabu_list]] = move + 1 + tenure
        forest.move(turbine, target)
        cost, violations = forest.score()
        penalty.update(violations)
        stalled += 1
        if record.note(forest.successor, cost, violations):
            best, stalled = forest.successor.copy(), 0
        elif options.return_after and stalled % options.return_after == 0:
            forest.become(best)
        else:
            tether.hold(forest, violations)
        if stalled and stalled % options.patience == 0:
            if random.random() < 0.5:
                tenure = new_tenure()
            else:
                free_from[:] = 0
    return budget.progress.result()
