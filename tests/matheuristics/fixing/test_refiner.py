import numpy as np
import pytest

import wfcr
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.core.run.restriction import Answer
from wfcr.matheuristics.fixing.fixing_rules import RULES
from wfcr.matheuristics.fixing.refiner import Refiner
from wfcr.methods import HardFixing

FARM = wfcr.instances.nedlin(turbines=12, seed=3).replace(cables=[(2, 20), (4, 27)])

STAR = wfcr.solve(FARM.replace(cables=[(1, 20)]), "sweep")


@pytest.mark.parametrize("engine", ["exact", "flow"])
@pytest.mark.parametrize(
    ("method", "choice"),
    [("hard-fixing", {"rule": rule}) for rule in RULES]
    + [
        ("soft-fixing", {"form": form})
        for form in ("asymmetric", "symmetric", "asymmetric-rins", "symmetric-rins")
    ],
)
def test_each_rule_gains_is_credited_and_claims_no_bound(engine, method, choice):
    result, again = (
        wfcr.solve(FARM, method, engine=engine, start=STAR, iterations=3, **choice) for _ in range(2)
    )
    assert result.cost < 0.95 * STAR.cost and (result.status, result.bound) == ("feasible", None)
    assert {step.source for step in result.trace[1:]} == set(choice.values())
    assert result.links == again.links


def test_a_users_rule_frees_only_what_it_returns():
    def first_four(turn):
        return range(4)

    result = wfcr.solve(FARM, "hard-fixing", rule=first_four, start=STAR, iterations=1)
    assert result.trace[-1].source == "first_four" and (result.layout.successor[4:] == 12).all()
    with pytest.raises(wfcr.InputError, match="must return turbine numbers from 0 to 11"):
        wfcr.solve(FARM, "hard-fixing", rule=lambda turn: [99], iterations=1)


@pytest.mark.parametrize(("complete", "size", "trend"), [(True, None, 1), (False, None, -1), (True, 5, 0)])
def test_neighbourhoods_adapt_unless_their_size_is_fixed(complete, size, trend):
    sizes = []

    class Engine:
        def solve(self, restriction, cutoff, budget):
            sizes.append(restriction.free.sum())
            return Answer(complete=complete)

    refiner = Refiner(FARM, Budget(Progress(FARM), iterations=9), Engine(), HardFixing(step_time=1))
    refiner.restart(STAR.layout, "start")
    for _ in range(4):
        refiner.apply("random", size)
    assert np.sign(sizes[-1] - sizes[0]) == trend


def test_the_flow_engine_compiles_one_model_and_solves_small_slices_of_it(monkeypatch):
    from wfcr.solvers.milp.backends.highs import Highs
    from wfcr.solvers.milp.program import Program

    widths, compiled, build = [], [], Highs.__init__

    def note(solver, program, *settings):
        widths.append(len(program.cost))
        compiled.append(isinstance(program, Program))
        build(solver, program, *settings)

    monkeypatch.setattr(Highs, "__init__", note)
    wfcr.solve(FARM, "hard-fixing", engine="flow", iterations=4, size=4, start=STAR)
    assert compiled == [True] + [False] * 4 and max(widths[1:]) < widths[0] / 3
