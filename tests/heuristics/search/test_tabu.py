import pytest
from swept_farms import FARM, SWEPT

import wfcr
from wfcr.heuristics.state.forest import Forest
from wfcr.methods import METHODS


@pytest.mark.parametrize("kind", ["links", "node-from", "node-to"])
def test_the_tabu_list_forbids_what_a_move_made_tabu(kind, monkeypatch):
    moves, move = [], Forest.move
    monkeypatch.setattr(
        Forest, "move", lambda own, a, b: (moves.append((a, own.successor[a], b)), move(own, a, b))[1]
    )
    wfcr.solve(
        FARM, METHODS["tabu"].paper(tabu_list=kind, tenure=8, diversify=False), start=SWEPT, iterations=60
    )
    assert len(moves) == 60
    for k, (turbine, _, target) in enumerate(moves):
        for earlier, removed, built in moves[max(0, k - 8) : k]:
            is_tabu = {"links": (earlier, removed) == (turbine, target), "node-from": earlier == turbine}
            assert not is_tabu.get(kind, built == target)
