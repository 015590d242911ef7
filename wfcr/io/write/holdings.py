"""What work a file holds, so that none is lost when the file is replaced."""

import json
import math
import re
import zipfile
from pathlib import Path
from typing import NamedTuple

from wfcr.core.support.documents import Document, Json
from wfcr.io.conventions import CHECKPOINT_DOCUMENT

_ROUNDING = 1e-9
_HEAD_BYTES = 1000
_CERTIFICATE = re.compile(rb'\{"certificate":\d+(?:,"problem":"(\w+)","bound":([-+.\deE]+|null))?')
_BEFORE_THE_BRACE = 20  # bytes, such as a mark and spaces


class Holding(NamedTuple):
    """A result, a certificate or a checkpoint: what it is about, its best cost, and what it proves."""

    kind: str
    problem: object = None
    cost: float = math.inf
    bound: float = -math.inf
    proved_gap: float = math.inf  # the gap that was asked for, if it was reached

    def covers(self, other: "Holding") -> bool:
        """Whether it holds all that the other does."""
        if (self.kind, self.problem) != (other.kind, other.problem):
            return False
        is_as_cheap = self.cost <= other.cost or math.isclose(self.cost, other.cost, rel_tol=_ROUNDING)
        is_as_high = self.bound >= other.bound or math.isclose(self.bound, other.bound, rel_tol=_ROUNDING)
        return is_as_cheap and (is_as_high or self.proved_gap <= other.proved_gap < math.inf)


def holding_of(path: Path) -> Holding | None:
    """None if the file holds none of these, or a result that found and proved nothing."""
    try:
        with open(path, "rb") as file:
            head = file.read(_HEAD_BYTES)
            if certificate := _CERTIFICATE.match(head):
                problem, bound = certificate.groups()
                return Holding("certificate", problem, bound=_bound(bound and json.loads(bound), math.inf))
            if head.startswith(b"PK"):
                if CHECKPOINT_DOCUMENT in zipfile.ZipFile(file).namelist():
                    return Holding("checkpoint")
                return None
            if b"{" in head[:_BEFORE_THE_BRACE]:
                return _of_result(json.loads(head + file.read()))
            return None
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError, zipfile.BadZipFile):
        return None


def _of_result(document: Document) -> Holding | None:
    status = document["status"]
    cost = float(document["cost"]) if document["links"] else math.inf
    bound = math.inf if status == "infeasible" else _bound(document["bound"], -math.inf)
    if cost == math.inf and bound == -math.inf:
        return None
    proved_gap = float(document["options"].get("gap", 0)) if status == "optimal" else math.inf
    kind = "invalid layout" if status == "invalid" else "result"
    return Holding(kind, document["problem"], cost, bound, proved_gap)


def _bound(stated: Json, if_none: float) -> float:
    return if_none if stated is None else float(stated)
