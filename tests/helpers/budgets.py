"""A budget without limits."""

from wfcr.core.run.budget import Budget
from wfcr.core.run.progress import Progress


def budget_for(problem):
    return Budget(Progress(problem))
