"""The open tree of a search in a file: a zip of one JSON document and the nodes' arrays."""

import json
import math
import os
import zipfile
import zlib
from dataclasses import dataclass, replace

import numpy as np

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.progress import Progress
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import CHECKPOINT_DOCUMENT, FilePath
from wfcr.io.write.files import OutputFile
from wfcr.io.write.problem import fingerprint
from wfcr.solvers.branch_cut.parts.node import Node
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.branch_cut.parts.splits import Split
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.certificate import TreeRecord
from wfcr.solvers.proof.plan import Plan

FORMAT = 5
_FREE_BYTES = 100_000_000  # so much may be unpacked from a file, or from one node, of any size
_MOST_GROWTH = 40  # beyond that, so many times its size: far more than any true checkpoint grows
_CHUNK = 2**20
_SAME_UNITS = 1e-12  # the share by which they may differ
_DAMAGE = (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, EOFError, NotImplementedError)


@dataclass(frozen=True)
class Checkpoint:
    """A saved search. Its nodes have lost the links that can't beat ``layout``, and hold only with that.

    Format 1 had one stage, no ``gap``, and its bounds in the units of the LP alone. Format 4 added each
    row's family, and the names of the user's ``separators``. Format 5 added the job's ``bound``, the rule
    on passing nodes, and the debug layout that all cuts were ``held_against``.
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
    bound: float
    held_against: list[list[int]] | None

    def fits(self, search: Search) -> bool:
        """Whether its saved LPs count in the same units as this search."""
        present_units = _units(search)
        if len(present_units) != len(self.units):
            return False
        return np.allclose(present_units, self.units, rtol=_SAME_UNITS, atol=0)

    def in_money(self, search: Search) -> "Checkpoint":
        """The checkpoint with its bounds in money, as early formats did not have them."""
        if self.gap is not None:
            return self
        stage_solver = search.stage_solver()
        for node in self.nodes:
            stage_solver.update(node)
        return replace(self, closed_bound=stage_solver.in_money(self.closed_bound), gap=math.inf)


def heading_of(search: Search, plan: Plan) -> Document:
    """What stays the same from one save to the next."""
    debug_layout = plan.configuration.debug_layout
    return {
        "format": FORMAT,
        "gap": search.gap,
        "separators": plan.configuration.outside_names(Separator),
        "problem": fingerprint(plan.problem),
        "through_nodes": plan.problem.through_nodes,
        "units": _units(search),
        "by_cases": plan.by_cases,
        "held_against": debug_layout and debug_layout.pairs.tolist(),
    }


def write_checkpoint(
    file: OutputFile, heading: Document, search: Search, progress: Progress, record: TreeRecord | None
) -> None:
    """Save the open nodes, the best layout and the certificate's tree so far."""
    with search.lock:
        nodes = search.open_nodes()
        closed = min(search.bounding.closed_bound, search.bounding.cutoff)
        done = record and {"rows": list(record.rows), "nodes": dict(record.nodes)}
        bound = search.bound
    progress.raise_bound(bound)
    progress.save()  # first, so that a kill can't leave the result file behind the checkpoint
    layout = progress.layout  # read last, so that it is at least as good as any that pruned the tree
    states = {
        state: f"{number}.lp" for number, state in enumerate({node.state for node in nodes if node.state})
    }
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
        "bound": str(bound),
        "is_refuted": bool(progress.refutation),
    }
    with file.replacing() as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(CHECKPOINT_DOCUMENT, json.dumps(document), zipfile.ZIP_DEFLATED, compresslevel=1)
        for state, name in states.items():
            archive.writestr(name, state)


def read_checkpoint(path: FilePath, problem: Problem) -> Checkpoint | None:
    """None if there is no such file yet, or only an empty one."""
    try:
        with open(path, "rb") as file:
            if not file.read(1):
                return None
            archive = zipfile.ZipFile(file)
            _check_growth(sum(member.file_size for member in archive.infolist()), os.path.getsize(path))
            document = json.loads(archive.read(CHECKPOINT_DOCUMENT))
            _check(document, problem)
            states = {name: archive.read(name) for name in archive.namelist() if name != CHECKPOINT_DOCUMENT}
            for state in states.values():
                _check_state(state)
            layout = document["layout"]
            closed = document["closed_bound"]
            record = document["record"]
            return Checkpoint(
                layout=layout and _layout(layout),
                nodes=[_node(entry, states) for entry in document["nodes"]],
                closed_bound=math.inf if closed is None else closed,
                units=document["units"],
                record=record and TreeRecord(**record),
                by_cases=document.get("by_cases", False),
                gap=document.get("gap"),
                separators=[str(name) for name in document.get("separators", ())],
                is_refuted=bool(document.get("is_refuted")),
                bound=float(document.get("bound", "-inf")),
                held_against=document.get("held_against"),
            )
    except FileNotFoundError:
        return None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except OSError as error:
        raise InputError(f"{path}: can't be read: {error.strerror}") from None
    except _DAMAGE:
        raise InputError(f"{path}: this is no wfcr checkpoint, or a damaged one; name another file") from None


def is_checkpoint_of(path: FilePath | None, problem: Problem) -> bool:
    """Only for problems of unequal turbines, whose checkpoints may count loads in either of two units."""
    if path is None or problem.units.max() == 1:
        return False
    try:
        return read_checkpoint(path, problem) is not None
    except InputError:
        return False


def _check(document: Document, problem: Problem) -> None:
    if document["format"] > FORMAT:
        raise InputError(f"this checkpoint has format {document['format']}, from a newer wfcr")
    # What was proved by the published rule holds by the stricter one too, but not the other way round.
    was_stricter = problem.through_nodes and not document.get("through_nodes", True)
    if document["problem"] != fingerprint(problem) or was_stricter:
        raise InputError("this checkpoint is of another problem: the farm, cables or rules differ")


def _check_growth(unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > _FREE_BYTES + _MOST_GROWTH * packed_bytes:
        raise InputError("this file unpacks to far more than a checkpoint of its size; name another file")


def _check_state(state: bytes) -> None:
    unpacker = zlib.decompressobj()
    size = len(unpacker.decompress(state, _CHUNK))
    while unpacker.unconsumed_tail:
        size += len(unpacker.decompress(unpacker.unconsumed_tail, _CHUNK))
        _check_growth(size, len(state))


def _layout(entry: Document) -> Layout:
    bends = {(a, b): tuple(map(tuple, points)) for a, b, points in entry.get("bends", ())}
    return Layout(np.array(entry["successor"]), tuple(map(tuple, entry["ties"])), bends)


def _node(entry: Document, states: dict[str, bytes]) -> Node:
    decision = entry["decision"]
    return Node(
        bound=float(entry["bound"]),
        patient=entry["patient"],
        state=entry["state"] and states[entry["state"]],
        decision=decision and (Split(*decision[0]), decision[1]),
        path=entry["path"],
        history=tuple(entry["history"]),
        steps=tuple(tuple(map(tuple, step)) for step in entry["steps"]),
        stage=entry.get("stage", 0),
        least=float(entry.get("least", "-inf")),
    )


def _units(search: Search) -> list[float]:
    """What the nodes' numbers mean. Another release may count otherwise."""
    network = search.stage_solver().network
    grades = network.grades
    money = network.money
    return [
        money.scale,
        money.offset,
        len(network.auxiliaries),
        *grades.load.tolist(),
        *grades.cable.tolist(),
    ]
