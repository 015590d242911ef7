import pytest

import wfcr


def test_ants_learn_without_local_search():
    problem = wfcr.instances.nedlin(3).replace(crossing_price=0)
    learning, blind = (
        wfcr.solve(problem, "ants", iterations=600, polish=False, decay=0.05, least_pheromone=least)
        for least in (0.01, 1e6)
    )
    assert learning.cost < 0.95 * blind.cost


@pytest.mark.parametrize("paper", ["nedlin", "cazzaro"])
def test_published_ants_need_their_rescue_where_feeders_are_full(paper):
    problem = wfcr.instances.cazzaro(20).replace(cables=[(4, 1)], max_feeders=5)
    rescued, plain = (
        wfcr.solve(problem, "ants", paper=paper, iterations=25, rescue=on) for on in (True, False)
    )
    assert rescued.cost and not plain.cost
