import math
from fractions import Fraction

import pytest
from farms import assert_agrees, cheapest, small_farm
from proofs import certified, without_cuts

import wfcr
from wfcr import verify

COVERED = ((), ("radial",), ("in-links",), ("required",), ("longest", "radial"), ("crossings allowed",))


@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("has_cuts", [True, False])
@pytest.mark.parametrize("seed", range(24))
def test_a_certificate_proves_what_exhaustive_search_finds(seed, has_cuts, tmp_path, monkeypatch):
    problem = small_farm(seed, *COVERED[seed // 2 % len(COVERED)], turbines=6)
    has_cuts or without_cuts(monkeypatch)
    result, files = certified(problem, tmp_path)
    assert_agrees(result, optimum := cheapest(problem))
    if files[1].exists():
        farm = verify.Farm(verify.load(files[0], Fraction)["problem"])
        assert optimum * (1 - 3e-7) <= verify.Proof(farm, verify.load(files[1], int)).bound() <= optimum
        assert verify.main(files) == 0
    else:
        assert optimum == math.inf and result.message


@pytest.mark.parametrize(
    ("rule", "name"), [("ring", "ring topology"), ("obstacle", "obstacles"), ("usage", "usage limits")]
)
def test_other_rules_are_refused_by_name_before_solving(rule, name, tmp_path):
    with pytest.raises(wfcr.InputError, match=f"can't cover: {name}"):
        certified(small_farm(2, rule), tmp_path)
    assert not list(tmp_path.iterdir())
