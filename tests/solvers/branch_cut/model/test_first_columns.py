import pytest

import wfcr
from wfcr.solvers.branch_cut.model import first_columns

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")


@pytest.mark.parametrize("topology", ["branched", "ring"])
def test_few_first_grades_give_the_same_lp_and_the_same_optimum(monkeypatch, topology):
    cables = [wfcr.Cable(rating=46, price=430), wfcr.Cable(rating=76, price=560)]
    problem = wfcr.instances.cazzaro(14).replace(
        cables=cables, ratings=[11, 15] * 7, max_feeders=None, topology=topology
    )
    settings = {"without": ["ng-routes", "ng-subtrees"], "gap": 1e-6}
    usual = wfcr.solve(problem, **settings)
    monkeypatch.setattr(first_columns, "_MANY", 0)
    thinned = wfcr.solve(problem, **settings)
    assert thinned.statistics["plugins"]["arcs"]["columns"] != usual.statistics["plugins"]["arcs"]["columns"]
    assert thinned.status == "optimal" and thinned.cost == pytest.approx(usual.cost)
    assert thinned.statistics["lp_bound"] == pytest.approx(usual.statistics["lp_bound"], rel=1e-5)
