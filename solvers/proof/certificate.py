"""The tree of a search with the evidence for each node, as the file that `wfcr/verify.py` checks."""

import json
import math
from fractions import Fraction
from typing import Any

from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import write_text
from wfcr.io.write.problem import problem_to_dict
from wfcr.solvers.branch_cut.evidence import cost_scale, split_text, ways_text
from wfcr.solvers.branch_cut.node import Node
from wfcr.solvers.branch_cut.search import Search
from wfcr.verify import FORMAT, uncovered

_MARGIN = 1e-8  # the cutoff lies so far below the best cost that rounded duals still strike what they struck


def refuse_uncovered(problem: Problem) -> None:
    if rules := uncovered(json.loads(json.dumps(problem_to_dict(problem)), parse_float=Fraction)):
        raise InputError(f"a certificate can't cover: {', '.join(rules)}")


class TreeRecord:
    """The nodes that are done, by their paths. A row that many nodes use is listed once."""

    def __init__(self, rows: list[str] | None = None, nodes: dict[str, Any] | None = None) -> None:
        self.rows = {row: number for number, row in enumerate(rows or ())}
        self.nodes = nodes or {}

    def follow(self, search: Search) -> None:
        network = search.bench().network

        def note(node: Node, children: list[Node]) -> None:
            decision = children[0].decision if children else None
            split = {"split": split_text(network, decision[0])} if decision else {}
            self.nodes[node.path] = self._entry(node) | split

        search.on_done = note

    def write(self, search: Search | None, path: FilePath) -> None:
        """A node that is still open is a leaf, with the bound that it has so far."""
        head: dict[str, Any] = {"certificate": FORMAT, "scale": 1, "cutoff": 0}
        nodes: dict[str, Any] = {"": {"duals": []}}
        if search is not None:
            bench = search.bench()
            scale, cutoff = cost_scale(bench.network), bench.network.money.cost(bench.incumbent.cost)
            head |= {"scale": scale, "cutoff": math.floor((cutoff - _MARGIN * abs(cutoff)) * scale)}
            head["ways"] = ways_text(bench.network.problem)
            nodes = self.nodes | {node.path: self._entry(node) for node in search.open_nodes()}
        rows = ",\n".join(self.rows)
        tree = ",\n".join(f'"{key}":{json.dumps(node, separators=(",", ":"))}' for key, node in nodes.items())
        write_text(
            path,
            f'{json.dumps(head, separators=(",", ":"))[:-1]},\n"rows":[\n{rows}],\n"nodes":{{\n{tree}}}}}\n',
        )

    def _entry(self, node: Node) -> dict[str, Any]:
        rows = self.rows
        return {
            "duals": [[[rows.setdefault(row, len(rows)), dual] for row, dual in step] for step in node.steps]
        }
