import itertools
import math
from dataclasses import replace

import numpy as np
import pytest
from farms import assert_agrees, layouts, small_farm

import wfcr
from wfcr.core.judge.audit import audit

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")

RULES = (
    (),
    ("radial",),
    ("ring",),
    ("balanced",),
    ("branch price",),
    ("longest",),
    ("usage",),
    ("required",),
)


def with_choices(seed):
    random = np.random.default_rng(seed)
    farm = small_farm(seed, *RULES[seed % len(RULES)], turbines=5)
    n, changes = farm.turbine_count, {}
    if seed % 3 != 1:
        points = [*farm.substations, *random.uniform(0, 1600, (4 - farm.substation_count, 2)).round()]
        changes |= {"substations": points, "substation_names": None, "max_substations": 1 + seed // 3 % 2}
        changes |= {"max_feeders": 3, "max_load": None if seed % 5 else int(0.7 * farm.total_load) + 1}
        changes["substation_prices"] = random.uniform(0, 3e5, 4) if seed % 4 else None
    if seed % 3:
        cables = [*farm.cables, wfcr.Cable(1, 70, name="thin"), wfcr.Cable(n, 450, name="thick")]
        prices = random.uniform(0, 9e4, len(cables)) * (seed % 2)
        changes["cables"] = [
            replace(cable, fixed_price=price) for cable, price in zip(cables, prices, strict=True)
        ]
        changes["max_cable_types"] = 1 + seed // 6 % 2
    return farm.replace(**changes)


def by_enumeration(problem):
    """Every set of cables, and every layout on them, with the substations that it uses."""
    best, n = math.inf, problem.turbine_count
    plain = problem.replace(max_substations=None, substation_prices=None, max_cable_types=None)
    sizes = range(1, problem.cable_type_limit + 1) if problem.chooses_cables else [len(problem.cables)]
    for cables in (own for size in sizes for own in itertools.combinations(problem.cables, size)):
        if problem.topology != "ring" or any(cable.max_usage is None for cable in cables):
            fixed = sum(cable.fixed_price or 0 for cable in cables)
            case = plain.replace(cables=[replace(cable, fixed_price=None) for cable in cables])
            if all(cable.max_usage is not None for cable in cables):
                continue  # three links at most
            for cost, successor, _ in layouts(case, limit := [best - fixed]):
                if len(used := {node - n for node in successor if node >= n}) <= problem.substation_limit:
                    best = min(
                        best, cost + fixed + sum((problem.substation_prices or [0] * 4)[k] for k in used)
                    )
                    limit[0] = best - fixed
    return best


@pytest.mark.parametrize("seed", range(22))
def test_choices_agree_with_enumeration(seed, monkeypatch, tmp_path):
    problem = with_choices(seed)
    assert_agrees(
        result := wfcr.solve(problem, gap=1e-7, out=tmp_path / "r.json"), expected := by_enumeration(problem)
    )
    assert wfcr.read_result(tmp_path / "r.json").problem.same_as(problem) and not (
        result.links and audit(result)
    )
    assert_agrees(wfcr.solve(problem, ("flow", "loads")[seed // 8 % 2], gap=1e-7), expected)
    monkeypatch.setattr("wfcr.solvers.proof.stages._MOST_CASES", 0)  # one tree, on the rows
    assert_agrees(wfcr.solve(problem, gap=1e-7), expected)


@pytest.mark.parametrize("rule", ["obstacle", "clearance", "fewest feeders"])
def test_cases_and_rows_agree_where_the_candidates_shape_the_links(rule, monkeypatch):
    for seed in range(0, 8, 2):
        problem = wfcr.studies.with_candidates(
            small_farm(seed, rule, turbines=7), 3, max_substations=1 + seed // 4
        )
        by_cases = wfcr.solve(problem, gap=1e-7)
        with monkeypatch.context() as patch:
            patch.setattr("wfcr.solvers.proof.stages._MOST_CASES", 0)
            assert_agrees(by_cases, wfcr.solve(problem, gap=1e-7).cost or math.inf)


def test_other_methods_honour_a_choice_or_refuse_it_by_name():
    problem = wfcr.studies.with_candidates(wfcr.instances.grid(3, 4), 5)
    assert (
        len(
            {link.target for link in wfcr.solve(problem, "sectors", iterations=3).links}
            & set(problem.substation_names)
        )
        == 1
    )
    with pytest.raises(wfcr.InputError, match="vns can't honour: a choice of substations"):
        wfcr.solve(problem, "vns")
