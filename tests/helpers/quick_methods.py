"""The heuristics, with budgets that keep tests short."""

from wfcr.heuristics.state import codings

KNOWN_RULES = (
    "in-links",
    "radial",
    "branch price",
    "longest",
    "fewest feeders",
    "obstacle",
    "crossings allowed",
)


def random_forest(problem, random):
    code = random.integers(len(problem.nodes), size=problem.turbine_count)
    code[-1] = len(problem.nodes) - 1
    return codings.from_pruefer(code)
