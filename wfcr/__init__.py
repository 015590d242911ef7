"""Wind farm cable routing: find the cheapest cable network, and prove it.

Examples:
    >>> import wfcr
    >>> problem = wfcr.Problem(turbines=[(0, 500), (0, 1000)], substations=[(0, 0)], cables=[(2, 100)])
    >>> result = wfcr.solve(problem)
    >>> result.status, result.cost
    ('optimal', 100000.0)
"""

import importlib
import os
from typing import TYPE_CHECKING

from wfcr._checkout import find_folders_beside
from wfcr._version import __version__ as __version__

if not os.path.isdir(os.path.join(__path__[0], "solvers")):
    find_folders_beside(__path__[0])

if TYPE_CHECKING:
    from wfcr import engine as engine
    from wfcr import instances as instances
    from wfcr import matheuristics as matheuristics
    from wfcr import methods as methods
    from wfcr import models as models
    from wfcr import optimisers as optimisers
    from wfcr import studies as studies
    from wfcr.api import solve
    from wfcr.comparison import Comparison, compare
    from wfcr.core.electrical.cables import Cable
    from wfcr.core.electrical.losses import Losses
    from wfcr.core.electrical.outages import Outages
    from wfcr.core.problem.layout import Layout
    from wfcr.core.problem.problem import Problem
    from wfcr.core.rules.rule import Rule
    from wfcr.core.run.handle import Handle
    from wfcr.core.run.method import Method, option
    from wfcr.core.support.errors import InputError, InputWarning
    from wfcr.evaluation import evaluate
    from wfcr.io.read.farm import read
    from wfcr.io.write.problem import write_problem
    from wfcr.result import Result, read_result

# Imported on first use, so that `wfcr --help` starts at once.
_PACKAGES = ("engine", "instances", "matheuristics", "methods", "models", "optimisers", "studies")
_HOMES = {
    "Cable": "core.electrical.cables",
    "Comparison": "comparison",
    "Handle": "core.run.handle",
    "InputError": "core.support.errors",
    "InputWarning": "core.support.errors",
    "Layout": "core.problem.layout",
    "Losses": "core.electrical.losses",
    "Method": "core.run.method",
    "Outages": "core.electrical.outages",
    "Problem": "core.problem.problem",
    "Result": "result",
    "Rule": "core.rules.rule",
    "compare": "comparison",
    "evaluate": "evaluation",
    "option": "core.run.method",
    "read": "io.read.farm",
    "read_result": "result",
    "solve": "api",
    "write_problem": "io.write.problem",
}
__all__ = [
    "Cable", "Comparison", "Handle", "InputError", "InputWarning", "Layout", "Losses", "Method", "Outages",
    "Problem", "Result", "Rule", "compare", "evaluate", "option", "read", "read_result", "solve",
    "write_problem",
]  # fmt: skip

if not TYPE_CHECKING:  # or type checkers would let any misspelt name pass

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return importlib.import_module(f"wfcr.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module 'wfcr' has no attribute {name!r}")
        return getattr(importlib.import_module(f"wfcr.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_PACKAGES, "__version__"])
