"""The open tree of a search in a file: a zip of one JSON document and the nodes' arrays."""

import hashlib
import json
import math
import zipfile
import zlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.progress import Progress
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import replacing
from wfcr.io.write.problem import problem_to_dict, without_labels
from wfcr.solvers.branch_cut.parts.node import Node
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.branch_cut.parts.splits import Split
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.certificate import TreeRecord
from wfcr.solvers.proof.plan import Plan

FORMAT = 4
_DOCUMENT = "checkpoint.json"
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, EOFError, NotImplementedError)


@dataclass(frozen=True)
class Checkpoint:
    """Its nodes have lost the links that can't beat ``layout``, so they are only valid together with it.

    Format 1 had one stage, no ``gap``, and its bounds in the units of the LP alone. Format 4 added each row's
    family, and the names of the user's ``separators``.
    """

    layout: Layout | None
    nodes: list[Node]
    closed_bound: float
    units: list[float]
    record: TreeRecord | None
    by_cases: bool
    gap: float | None
    separators: list[str]
    is_refuted: bool

    def fits(self, search: Search) -> bool:
        own = _units(search)
        return len(own) == len(self.units) and np.allclose(own, self.units, rtol=1e-12, atol=0)

    def in_money(self, search: Search) -> "Checkpoint":
        if self.gap is not None:
            return self
        stage_solver = search.stage_solver()
        for node in self.nodes:
            stage_solver.update(node)
        return replace(self, closed_bound=stage_solver.in_money(self.closed_bound), gap=math.inf)


def heading_of(search: Search, plan: Plan) -> dict[str, Any]:
    """What stays the same from one save to the next."""
    about = {"problem": _fingerprint(plan.problem), "units": _units(search), "by_cases": plan.by_cases}
    separators = plan.configuration.outside_names(Separator)
    return {"format": FORMAT, "gap": search.gap, "separators": separators} | about


def write_checkpoint(
    path: FilePath, heading: dict[str, Any], search: Search, progress: Progress, record: TreeRecord | None
) -> None:
    with search.lock:
        nodes, closed = search.open_nodes(), min(search.bounding.closed_bound, search.bounding.cutoff)
        done = record and {"rows": list(record.rows), "nodes": dict(record.nodes)}
    layout = progress.layout  # read last, so that it is at least as good as any that pruned the tree
    states = {state: f"{k}.lp" for k, state in enumerate({node.state for node in nodes if node.state})}
    bends = [[*link, points] for link, points in layout.bends.items()] if layout else []
    document = heading | {
        "layout": layout and {"successor": layout.successor.tolist(), "ties": layout.ties, "bends": bends},
        "closed_bound": closed if math.isfinite(closed) else None,
        "nodes": [
            vars(node)
            | {"state": states.get(node.state or b""), "bound": str(node.bound), "least": str(node.least)}
            for node in nodes
        ],
        "record": done,
        "is_refuted": bool(progress.refutation),
    }
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(_DOCUMENT, json.dumps(document), zipfile.ZIP_DEFLATED, 1)
        for state, name in states.items():
            archive.writestr(name, state)


def read_checkpoint(path: FilePath, problem: Problem) -> Checkpoint | None:
    """None if there is no such file yet, or only an empty one."""
    try:
        with open(path, "rb") as file:
            if not file.read(1):
                return None
            archive = zipfile.ZipFile(file)
            document = json.loads(archive.read(_DOCUMENT))
            _check(document, problem)
            states = {name: archive.read(name) for name in archive.namelist()}
            layout, closed, record = document["layout"], document["closed_bound"], document["record"]
            return Checkpoint(
                layout and _layout(layout),
                [_node(entry, states) for entry in document["nodes"]],
                math.inf if closed is None else closed,
                document["units"],
                record and TreeRecord(**record),
                document.get("by_cases", False),
                document.get("gap"),
                [str(name) for name in document.get("separators", ())],
                bool(document.get("is_refuted")),
            )
    except FileNotFoundError:
        return None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}") from None
    except _DAMAGE:
        raise InputError(f"{path}: this is no wfcr checkpoint, or a damaged one; name another file") from None


def _check(document: Any, problem: Problem) -> None:
    if document["format"] > FORMAT:
        raise InputError(f"this checkpoint has format {document['format']}, from a newer wfcr")
    if document["problem"] != _fingerprint(problem):
        raise InputError("this checkpoint is of another problem: the farm, cables or rules differ")


def _layout(entry: dict[str, Any]) -> Layout:
    bends = {(a, b): tuple(map(tuple, points)) for a, b, points in entry.get("bends", ())}
    return Layout(np.array(entry["successor"]), tuple(map(tuple, entry["ties"])), bends)


def _node(entry: dict[str, Any], states: dict[str, bytes]) -> Node:
    decision = entry["decision"]
    return Node(
        float(entry["bound"]),
        entry["patient"],
        entry["state"] and states[entry["state"]],
        decision and (Split(*decision[0]), decision[1]),
        entry["path"],
        tuple(entry["history"]),
        tuple(tuple(map(tuple, step)) for step in entry["steps"]),
        entry.get("stage", 0),
        float(entry.get("least", "-inf")),
    )


def _fingerprint(problem: Problem) -> str:
    return hashlib.sha256(json.dumps(without_labels(problem_to_dict(problem))).encode()).hexdigest()


def _units(search: Search) -> list[float]:
    """What the nodes' numbers mean. Another release may count otherwise."""
    network = search.stage_solver().network
    grades, money = network.grades, network.money
    return [
        money.scale,
        money.offset,
        len(network.auxiliaries),
        *grades.load.tolist(),
        *grades.cable.tolist(),
    ]
