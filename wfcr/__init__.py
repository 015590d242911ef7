"""Wind farm cable routing: find the cheapest cable network, and prove it.

>>> import wfcr
>>> problem = wfcr.Problem(turbines=[(0, 500), (0, 1000)], substations=[(0, 0)], cables=[(2, 100)])
>>> result = wfcr.solve(problem)
>>> result.status, result.cost
('optimal', 100000.0)
"""

import importlib
import os
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout, models/, solvers/, matheuristics/ and instances/ lie beside this folder.
_checkout = os.path.dirname(os.path.dirname(os.path.abspath(__file__)))
if not os.path.isdir(os.path.join(_checkout, "wfcr", "solvers")):
    __path__.append(_checkout)

if TYPE_CHECKING:
    from wfcr.api import solve
    from wfcr.core.cables import Cable
    from wfcr.core.errors import InputError, InputWarning
    from wfcr.core.losses import Losses
    from wfcr.core.problem import Problem
    from wfcr.io.problem_file import write_problem
    from wfcr.io.reading import read
    from wfcr.result import Result, read_result

# Imported on first use, so that `wfcr --help` starts at once.
_HOMES = {
    "Cable": "wfcr.core.cables",
    "InputError": "wfcr.core.errors",
    "InputWarning": "wfcr.core.errors",
    "Losses": "wfcr.core.losses",
    "Problem": "wfcr.core.problem",
    "Result": "wfcr.result",
    "read": "wfcr.io.reading",
    "read_result": "wfcr.result",
    "solve": "wfcr.api",
    "write_problem": "wfcr.io.problem_file",
}
__all__ = [
    "Cable",
    "InputError",
    "InputWarning",
    "Losses",
    "Problem",
    "Result",
    "read",
    "read_result",
    "solve",
    "write_problem",
]


def __getattr__(name: str) -> Any:
    if name in ("instances", "matheuristics", "models", "studies"):
        return importlib.import_module(f"wfcr.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'wfcr' has no attribute {name!r}")
    return getattr(importlib.import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, "__version__"])
