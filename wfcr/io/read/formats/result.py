"""The result file: JSON that can be checked, drawn and rerun with no other file."""

import warnings
from collections.abc import Sequence

import numpy as np

from wfcr.core.geometry.projection import Plane
from wfcr.core.geometry.segments import Point
from wfcr.core.judge.bill import Link
from wfcr.core.judge.faults import is_as_short
from wfcr.core.judge.findings import Findings, Step
from wfcr.core.problem import validation
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.support.documents import Json
from wfcr.core.support.errors import InputError, InputWarning, number, one_of, whole
from wfcr.core.support.statistics import Statistics
from wfcr.io.conventions import RESULT_FORMAT, FilePath
from wfcr.io.read.formats.problem import check_format, problem_from_dict
from wfcr.io.read.text.decoding import located, read_json

STATUSES = ("optimal", "feasible", "infeasible", "unknown", "invalid")


def read_findings(path: FilePath) -> Findings:
    """What a result file holds, unchecked."""
    document = read_json(path)
    with located(path):
        return result_from_dict(document)


def _problem_as_solved(stored: Json) -> Problem:
    """The first release took any coordinates as metres. Its links fit only those, so they are kept."""
    problem = problem_from_dict({**stored, "crs": None})
    if stored.get("crs") is not None:
        vars(problem)["crs"] = crs = str(stored["crs"])
        try:
            is_true = Plane(crs, problem.nodes, problem.names).crs == crs
        except InputError:
            is_true = False
        if not is_true:
            message = (
                f"this result took coordinates in {crs} as metres, so its lengths are wrong; solve it again"
            )
            warnings.warn(message, InputWarning, stacklevel=5)
    return problem


def result_from_dict(document: Json) -> Findings:
    """What a result's document holds, of any format so far."""
    check_format(document, RESULT_FORMAT, "result")
    try:
        stored = document["problem"]
        if "losses_voltage" in document:
            stored = {**stored, "losses": {**stored["losses"], "voltage": document["losses_voltage"]}}
        problem = _problem_as_solved(stored)
        links = [_link(entry) for entry in document["links"]]
        return Findings(
            problem,
            one_of(document["status"], STATUSES, "status"),
            cost=number(document["cost"], "the cost", least=-np.inf) if links else None,
            bound=_optional(document["bound"], "the bound"),
            seconds=number(document["seconds"], "the seconds"),
            layout=layout_from_links(problem, links) if links else None,
            links=links,
            cost_parts={str(key): float(part) for key, part in document.get("cost_parts", {}).items()},
            variables={str(name): float(value) for name, value in document.get("variables", {}).items()},
            trace=[_step(step) for step in document.get("trace", [])],
            iterations=int(document.get("iterations", 0)),
            message=str(document.get("message", "")),
            interrupted=bool(document.get("interrupted", False)),
            method=str(document["method"]),
            options=dict(document.get("options", {})),
            seed=int(document.get("seed", 0)),
            statistics=Statistics(document.get("statistics", {})),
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
    n = problem.turbine_count
    index = problem.node_numbers
    successor = np.full(n, -1)
    ties = []
    bends = {}
    for link in links:
        for name in (link.source, link.target):
            if name not in index:
                raise InputError(f"there is no node {name!r}")
        start = index[link.source]
        end = index[link.target]
        if start >= n or (link.load and successor[start] >= 0):
            raise InputError(f"node {link.source} can't have the link to {link.target} as its own")
        if link.load:
            successor[start] = end
        else:
            ties.append((start, end))
        may_bend = problem.bends or len(problem.steiner_points)
        differs = list(link.line[1:-1]) != problem.links.path(start, end)[1:-1]
        if differs and (may_bend or is_as_short(problem, start, end, link.line)):
            bends[start, end] = link.line[1:-1]
    if problem.chooses_turbines:
        successor[successor < 0] = Layout.UNBUILT
    for turbine in np.flatnonzero(successor < 0):
        raise InputError(f"no link leaves turbine {problem.names[turbine]}")
    return Layout(successor, tuple(ties), bends)


def _link(entry: Json) -> Link:
    return Link(
        str(entry["from"]),
        str(entry["to"]),
        whole(entry["load"], "a link's load", least=0),
        str(entry["cable"]),
        number(entry["length"], "a link's length"),
        number(entry["cost"], "a link's cost"),
        _path(entry["path"]),
        _path(entry["direct"]) if "direct" in entry else None,
    )


def _path(given: object) -> tuple[Point, ...]:
    points = validation.finite_points(given, "a link's path").tolist()
    if len(points) < 2:
        raise InputError("a link's path needs two points or more")
    return tuple((x, y) for x, y in points)


def _step(step: Json) -> Step:
    cost = _optional(step["cost"], "a cost in the trace")
    bound = _optional(step["bound"], "a bound in the trace")
    return Step(number(step["seconds"], "a time in the trace"), cost, bound, str(step["source"]))


def _optional(value: object, what: str) -> float | None:
    return None if value is None else number(value, what, least=-np.inf)
