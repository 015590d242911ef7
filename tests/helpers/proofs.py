"""Certified solves, and a search with only some of its parts."""

import wfcr
from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress
from wfcr.solvers.branch_cut.defaults import SEARCH_PARTS
from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.proof.prove import prove

CUTS = [part.name for part in SEARCH_PARTS if part.kind == "separator"]  # without them there is a tree
ROUTE_PRICERS = ["ng-routes", "ng-subtrees"]


def certified(problem, folder, **settings):
    files = folder / "result.json", folder / "proof.json"
    result = wfcr.solve(problem, gap=1e-7, out=files[0], certificate=files[1], **settings)
    return result, files


def configuration(without=(), params=None):
    return Configuration.checked(SEARCH_PARTS, (), without, params or {})


def search_alone(problem, without=(), params=None):
    """With no heuristics, so that it must find or refute everything itself."""
    progress = Progress(problem, 1e-7)
    prove(problem, Budget(progress, iterations=20_000, engine=configuration(without, params)))
    return progress.findings()
