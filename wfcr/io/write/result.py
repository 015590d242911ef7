"""The result file: JSON that can be checked, drawn and rerun with no other file."""

import importlib.metadata
import platform
import sys
from functools import cache

from wfcr._version import __version__
from wfcr.core.judge.bill import Link
from wfcr.core.judge.findings import Findings
from wfcr.core.support.documents import Document
from wfcr.io.conventions import RESULT_FORMAT, FilePath
from wfcr.io.write.files import write_text
from wfcr.io.write.problem import dump, problem_to_dict

_PACKAGES = ("numpy", "shapely", "pyvrp", "highspy", "pyomo", "ortools", "pyscipopt", "gurobipy", "cplex")
_package_version = cache(importlib.metadata.version)


def versions() -> dict[str, str]:
    """Of wfcr, Python, and the numerical packages in use."""
    used = {name: _package_version(name) for name in _PACKAGES if sys.modules.get(name)}
    return {"wfcr": __version__, "python": platform.python_version(), **used}


def link_to_dict(link: Link) -> Document:
    """A link as the result file holds it."""
    figures = {"load": link.load, "cable": link.cable, "length": link.length, "cost": link.cost}
    paths = {"path": link.path} | ({"direct": link.direct} if link.direct else {})
    return {"from": link.source, "to": link.target, **figures, **paths}


def result_to_dict(result: Findings) -> Document:
    """A result as its file holds it."""
    keys = ["method", "status", "cost", "bound", "gap", "seconds", "iterations", "interrupted", "message"]
    keys += ["cost_parts", "options", "seed", "versions"]
    if_present = {
        "variables": result.variables,
        "lost_energy": result.problem.outages,
        "statistics": result.statistics,
    }
    keys += [key for key, is_present in if_present.items() if is_present]
    problem = problem_to_dict(result.problem)
    losses = result.problem.losses
    return {
        "format": RESULT_FORMAT,
        **{key: getattr(result, key) for key in keys},
        **({"losses_voltage": losses.voltage} if losses and losses.voltage else {}),
        "links": [link_to_dict(link) for link in result.links],
        "problem": problem,
        "trace": [step._asdict() for step in result.trace],
    }


def result_text(result: Findings) -> str:
    """The text of a result file."""
    return dump(result_to_dict(result))


def write_result(result: Findings, path: FilePath) -> None:
    """Write a result file, whole or not at all."""
    write_text(path, result_text(result))
