import pytest

import wfcr


@pytest.mark.parametrize(
    "rules", [{"topology": "ring", "max_feeders": None}, {"required_links": [(0, 9)]}, {"clearance": 300}]
)
def test_a_draft_is_repaired_on_a_farm_too_large_to_enumerate(rules):
    problem = wfcr.instances.example().replace(**rules)
    assert wfcr.solve(problem, "sectors", iterations=1).status == "feasible"
