"""The result file: JSON that can be checked, drawn and rerun with no other file."""

import importlib.metadata
import platform
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

import wfcr
from wfcr.core import validation
from wfcr.core.bill import Link
from wfcr.core.errors import InputError, number, one_of, whole
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem
from wfcr.core.result import Result, Step
from wfcr.io.problem_file import check_format, dump, problem_from_dict, problem_to_dict
from wfcr.io.text import located, read_json
from wfcr.io.writing import FilePath, write_text

FORMAT = 1
STATUSES = ("optimal", "feasible", "infeasible", "unknown")
_PACKAGES = ("numpy", "shapely", "highspy", "pyomo", "ortools", "pyscipopt", "gurobipy", "cplex")
_package_version = cache(importlib.metadata.version)


def versions() -> dict[str, str]:
    """Of wfcr, Python, and the numerical packages in use."""
    used = {name: _package_version(name) for name in _PACKAGES if sys.modules.get(name)}
    return {"wfcr": wfcr.__version__, "python": platform.python_version(), **used}


def link_to_dict(link: Link) -> dict[str, Any]:
    figures = {"load": link.load, "cable": link.cable, "length": link.length, "cost": link.cost}
    return {"from": link.source, "to": link.target, **figures, "path": link.path}


def result_to_dict(result: Result) -> dict[str, Any]:
    keys = ["method", "status", "cost", "bound", "gap", "seconds", "iterations", "interrupted", "message"]
    keys += ["cost_parts", "options", "seed", "versions"]
    return {
        "format": FORMAT,
        **{key: getattr(result, key) for key in keys},
        "links": [link_to_dict(link) for link in result.links],
        "problem": problem_to_dict(result.problem),
        "trace": [step._asdict() for step in result.trace],
    }


def write_result(result: Result, path: FilePath) -> None:
    write_text(path, dump(result_to_dict(result)))


def read_result(path: FilePath) -> Result:
    document = read_json(path)
    with located(path):
        return result_from_dict(document)


def result_from_dict(document: Any) -> Result:
    check_format(document, FORMAT, "result")
    try:
        problem = problem_from_dict(document["problem"])
        links = [_link(entry) for entry in document["links"]]
        return Result(
            problem,
            one_of(document["status"], STATUSES, "status"),
            cost=number(document["cost"], "the cost") if links else None,
            bound=_optional(document["bound"], "the bound"),
            seconds=number(document["seconds"], "the seconds"),
            layout=layout_from_links(problem, links) if links else None,
            links=links,
            cost_parts={str(key): float(part) for key, part in document.get("cost_parts", {}).items()},
            trace=[_step(step) for step in document.get("trace", [])],
            iterations=int(document.get("iterations", 0)),
            message=str(document.get("message", "")),
            interrupted=bool(document.get("interrupted", False)),
            method=str(document["method"]),
            options=dict(document.get("options", {})),
            seed=int(document.get("seed", 0)),
            versions=dict(document.get("versions", {})),
        )
    except InputError:
        raise
    except KeyError as error:
        raise InputError(f"the result lacks the key {error}") from None
    except (TypeError, ValueError, AttributeError, OverflowError) as error:
        raise InputError(f"the result is malformed: {error}") from None


def layout_from_links(problem: Problem, links: Sequence[Link]) -> Layout:
    """The layout that these links describe, matched to the problem by the nodes' names."""
    n, index = problem.turbine_count, problem.node_numbers
    successor, ties, bends = np.full(n, -1), [], {}
    for link in links:
        for name in (link.source, link.target):
            if name not in index:
                raise InputError(f"there is no node {name!r}")
        start, end = index[link.source], index[link.target]
        if start >= n or (link.load and successor[start] >= 0):
            raise InputError(f"node {link.source} can't have the link to {link.target} as its own")
        if link.load:
            successor[start] = end
        else:
            ties.append((start, end))
        may_bend = problem.bends or len(problem.steiner_points)
        if may_bend and list(link.path[1:-1]) != problem.links.path(start, end)[1:-1]:
            bends[start, end] = link.path[1:-1]
    for turbine in np.flatnonzero(successor < 0):
        raise InputError(f"no link leaves turbine {problem.names[turbine]}")
    return Layout(successor, tuple(ties), bends)


def _link(entry: Any) -> Link:
    path = validation.finite_points(entry["path"], "a link's path").tolist()
    if len(path) < 2:
        raise InputError("a link's path needs two points or more")
    return Link(
        str(entry["from"]),
        str(entry["to"]),
        whole(entry["load"], "a link's load", least=0),
        str(entry["cable"]),
        number(entry["length"], "a link's length"),
        number(entry["cost"], "a link's cost"),
        tuple((x, y) for x, y in path),
    )


def _step(step: Any) -> Step:
    cost, bound = (
        _optional(step["cost"], "a cost in the trace"),
        _optional(step["bound"], "a bound in the trace"),
    )
    return Step(number(step["seconds"], "a time in the trace"), cost, bound, str(step["source"]))


def _optional(value: Any, what: str) -> float | None:
    return None if value is None else number(value, what)
