"""Small Pyomo models with random rows, variables, bounds and objective terms, and their optima by plain
HiGHS.
"""

import math

import numpy as np
import pyomo.environ as pyo
from farms import small_farm

import wfcr

_RULES = ((), (), ("radial",), ("ring",), ("usage",), ("balanced",), ("branch price",))


def random_model(seed):
    random = np.random.default_rng(seed)
    problem = small_farm(seed, *_RULES[seed % len(_RULES)], turbines=int(random.integers(4, 7)))
    model = (wfcr.models.flow_model if random.random() < 0.6 else wfcr.models.loads_model)(problem)
    families = [
        list(getattr(model, name).values())
        for name in ("y", "f", "x", "tie")
        if len(getattr(model, name, ()))
    ]
    domains = [pyo.Binary, pyo.NonNegativeIntegers, pyo.NonNegativeReals, pyo.Reals, pyo.Integers]
    model.own = pyo.Var(range(random.integers(4)), dense=True)
    for variable in model.own.values():
        variable.domain = domains[random.integers(len(domains))]
        if variable.lb is None or random.random() < 0.5:
            variable.bounds = -2, 5

    def expression():
        family = families[random.integers(len(families))]
        if random.random() < 0.4:  # all of one node's variables
            end, node = random.integers(2), random.integers(len(problem.nodes))
            terms = [variable for variable in family if variable.index()[end] == node]
        else:
            terms = [int(random.integers(-2, 4)) * variable for variable in family if random.random() < 0.3]
        own = [
            float(random.choice([-1, -0.5, 1, 2])) * v for v in model.own.values() if random.random() < 0.5
        ]
        return sum(terms) + sum(own) + model.y[next(iter(model.y))]

    model.rows = pyo.ConstraintList()
    for _ in range(random.integers(1, 4)):
        body, limit = expression(), int(random.integers(0, 4))
        model.rows.add(
            [body <= limit + 1, body >= limit - 1, (limit - 1, body, limit + 1), body == limit][
                random.choice(4, p=[0.45, 0.35, 0.1, 0.1])
            ]
        )
    for family in families:
        if random.random() < 0.25:
            variable = family[random.integers(len(family))]
            [variable.fix, variable.setlb, variable.setub][random.integers(3)](int(random.integers(2)))
    if random.random() < 0.6:
        prices = [
            random.uniform(-3e4, 6e4) if v.ub is not None else random.uniform(2e4, 6e4)
            for v in model.own.values()
        ]
        model.cost.expr += sum(price * v for price, v in zip(prices, model.own.values(), strict=True))
        model.cost.expr += random.uniform(-2e4, 2e4) * expression() + random.choice([0, 5e4, -2e6])
    return problem, model


def highs_optimum(model):
    """By Pyomo's own interface, with every no-cross row."""
    twin = model.clone()
    wfcr.models.add_no_cross_rows(twin)
    solver = pyo.SolverFactory("appsi_highs")
    solver.options.update({"mip_rel_gap": 0})
    try:
        results = solver.solve(twin, load_solutions=False)
    except (ValueError, RuntimeError):  # Pyomo refuses a constraint that is false outright
        return math.inf
    return results.problem.upper_bound if results.solver.termination_condition == "optimal" else math.inf
