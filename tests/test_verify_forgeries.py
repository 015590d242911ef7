"""Whatever the verifier accepts of files that were edited at random is true by exhaustive search."""

import copy
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from farms import cheapest, layouts, small_farm, some_rules
from proofs import CUTS, certified

import wfcr
from wfcr import verify
from wfcr.core.geometry.segments import path_length
from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.io.write.result import result_to_dict

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
MALFORMED = (verify.Rejected, LookupError, TypeError, ValueError, AttributeError, ArithmeticError)


def exact(document):
    return json.loads(json.dumps(document), parse_float=Fraction)


def accepts(result, certificate):
    try:
        verify.verify(result, certificate)
    except MALFORMED:
        return False
    return True


def claiming(problem, successor, ties, bends=None, **claims):
    """A result with this layout, priced as if crossings were allowed, that calls it optimal."""
    free = problem.replace(crossing_price=0, bends=bool(bends))
    layout = Layout(np.array(successor), tuple(ties), bends or {})
    document = result_to_dict(wfcr.evaluate(free, layout))
    document["problem"] = result_to_dict(wfcr.Result(problem, "unknown"))["problem"]
    document |= {"status": "optimal", "bound": document["cost"], "gap": 0, "trace": [], "method": "exact"}
    return exact(document | {"options": {"gap": 0}} | claims)


def numbers_in(holder):
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        if isinstance(value, dict | list):
            yield from numbers_in(value)
        elif type(value) is int:
            yield holder, key


def forged(certificate, random):
    """A few numbers changed, a part of a list dropped, or a subtree cut off; and always a higher cutoff."""
    certificate = copy.deepcopy(certificate)
    certificate["cutoff"] *= 3
    for _ in range(random.integers(3)):
        part = certificate[random.choice(["rows", "rows", "nodes", "nodes", "ways"])]
        if places := list(numbers_in(part)):
            holder, key = places[random.integers(len(places))]
            changes = [2 * holder[key], -holder[key], holder[key] + 1, holder[key] - 1, 0, 50 * holder[key]]
            holder[key] = changes[random.integers(len(changes))]
            if isinstance(holder, list) and random.random() < 0.15:
                del holder[key]
    if random.random() < 0.3:
        path = random.choice(list(certificate["nodes"]))
        certificate["nodes"][path].pop("split", None)
        below = [own for own in certificate["nodes"] if own.startswith(path) and own != path]
        certificate["nodes"] = {own: node for own, node in certificate["nodes"].items() if own not in below}
    return certificate


@pytest.mark.parametrize("seed", range(24))
def test_no_edit_makes_the_verifier_accept_a_false_claim(seed, tmp_path):
    random = np.random.default_rng(seed)
    rules = [rule for rule in some_rules(seed, 1, "obstacle") if rule not in ("fewest feeders", "longest")]
    farms = (small_farm(seed + 100 * k, *rules[seed % 2 :], turbines=5) for k in range(20))
    problem = next(farm for farm in farms if cheapest(farm) < math.inf)
    files = certified(problem, tmp_path, without=CUTS * (seed % 3 == 0))[1]
    result, certificate = verify.load(files[0], Fraction), verify.load(files[1], int)
    assert accepts(result, certificate)
    optimum = cheapest(problem)
    valid = {(tuple(successor), tuple(ties)) for _, successor, ties in layouts(problem)}
    others = sorted(layouts(problem.replace(crossing_price=0)))[:40]
    for _ in range(40):
        _, successor, ties = others[random.integers(len(others))]
        claim, proof = claiming(problem, successor, ties), forged(certificate, random)
        if accepts(claim, proof):
            assert (tuple(successor), tuple(ties)) in valid and claim["cost"] <= optimum * (1 + 1e-6)
        nothing = {"links": [], "cost": None, "cost_parts": {}, "gap": None, "trace": []}
        assert not accepts(result | nothing | {"status": "infeasible", "bound": None}, proof)
        higher = Fraction(optimum) * (1 + Fraction(1, 10**5))
        assert not accepts(result | nothing | {"status": "unknown", "bound": higher}, proof)
        assert not accepts(result | {"bound": higher}, proof)


NO_DUALS = {"certificate": 2, "scale": 10**9, "cutoff": 10**18, "rows": [], "nodes": {"": {"duals": [[]]}}}


def test_a_free_link_may_not_bend_at_a_node_to_lose_a_crossing():
    problem = wfcr.Problem([(2000, 0), (2500, 0), (1000, -0.05), (1000, 500)], [(0, 0)], [(2, 1.0)])
    claim = claiming(problem, [4, 0, 4, 2], [], {(0, 4): ((1000, -0.05),)}, status="feasible", bound=0, gap=1)
    with pytest.raises(verify.Rejected, match="does not take its shortest way"):
        verify.verify(claim, NO_DUALS)


@pytest.mark.parametrize(
    ("obstacles", "corners"),
    [
        ([[(500, 0.05), (550, 200), (450, 200)]], [0]),  # nothing blocks the link
        ([[(1900, 0.001), (1950, -200), (1850, -200)], [(500, 0.05), (550, 200), (450, 200)]], [0, 3]),
        ([[(1900, 0.001), (1950, -200), (1850, -200)], [(500, 0.05), (550, 200), (450, 200)]], [3]),
    ],
)
def test_a_way_may_not_bend_at_a_corner_that_it_does_not_go_round(obstacles, corners):
    problem = wfcr.Problem([(2000, 0)], [(0, 0)], [(1, 1.0)], obstacles=obstacles)
    inner = np.concatenate(obstacles)[corners].tolist()
    assert path_length([(2000, 0), *inner, (0, 0)]) < problem.links.length[0, 1] + 1e-5
    farm = verify.Farm(claiming(problem, [1], [])["problem"])
    with pytest.raises(verify.Rejected, match="not the shortest"):
        verify.Proof(farm, NO_DUALS | {"ways": [[0, 1, *corners]]})


def test_the_check_too_refuses_a_needless_bend_in_a_blocked_link():
    problem = wfcr.Problem(
        [(2000, 0)], [(0, 0)], [(1, 1.0)], obstacles=[[(1900, 0.001), (1950, -9), (1850, -9)]]
    )
    layout = Layout(np.array([1]), (), {(0, 1): ((1900, 0.001), (500, 0.05))})
    assert "allows no bend" in check(problem, layout).faults[0].message


def test_infeasible_on_the_stated_ways_alone_is_rejected(tmp_path):
    """The obstacle's two sides are equally short, and on one the only layout crosses itself."""
    statuses = []
    for flip in (1, -1):
        problem = wfcr.Problem(
            [(2000, 0), (500, 100 * flip)], [(0, 0), (500, 600 * flip)], [(1, 1.0)], max_feeders=1,
            forbidden_links=[(0, 3)], obstacles=[[(1000, 500), (900, 0), (1000, -500), (1100, 0)]],
        )  # fmt: skip
        found, files = certified(problem, tmp_path)
        result, certificate = verify.load(files[0], Fraction), verify.load(files[1], int)
        statuses.append(found.status)
        assert accepts(result, certificate) and not accepts(result | {"status": "infeasible"}, certificate)
    assert sorted(statuses) == ["optimal", "unknown"]


def test_a_layout_on_other_ways_than_the_certificates_cannot_lie_below_its_bound(tmp_path):
    obstacle = [(1000, 500), (900, 0), (1000, -500), (1100, 0)]
    rejected = 0
    for flip in (1, -1):
        problem = wfcr.Problem(
            [(2000, 0), (500, 100 * flip)], [(0, 0), (500, 600 * flip)], [(1, 1.0)], required_links=[(0, 2)],
            obstacles=[obstacle],
        )  # fmt: skip
        found, files = certified(problem, tmp_path)
        claim = claiming(problem, [2, 3], [], {(0, 2): ((1000, -500 * flip),)})
        if claim["cost"] < found.cost - 1:
            rejected += 1
            with pytest.raises(verify.Rejected, match="above the layout's cost"):
                verify.verify(claim, verify.load(files[1], int))
    assert rejected == 1


def test_work_follows_the_certificate_and_a_farm_past_the_limit_is_refused(monkeypatch):
    claim = claiming(wfcr.instances.grid(1, 2), [1, 2], [], status="feasible", bound=0, gap=1)
    monkeypatch.setattr(verify, "MOST_COLUMNS", 5)
    verify.verify(claim, NO_DUALS | {"nodes": {"": {"duals": []}}})
    with pytest.raises(verify.Rejected, match="this file prices 5"):
        verify.verify(claim, NO_DUALS)
