import wfcr


def test_ants_learn_without_local_search():
    problem = wfcr.instances.nedlin(3).replace(crossing_price=0)
    learning, blind = (
        wfcr.solve(problem, "ants", iterations=600, polish=False, decay=0.05, least_pheromone=least)
        for least in (0.01, 1e6)
    )
    assert learning.cost < 0.95 * blind.cost
