"""The tree of a search with the evidence for each node, as the file that `wfcr/verify.py` checks."""

import json
import math
from fractions import Fraction

from wfcr.core.problem.counting import simple_bound
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.budget import Budget
from wfcr.core.run.stage import Stage
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import write_text
from wfcr.io.write.problem import fingerprint, problem_to_dict
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.masters.evidence import (
    compact_json,
    cost_scale,
    simple_evidence,
    split_text,
    ways_text,
)
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.parts.node import Evidence, Node, NodeOutcome
from wfcr.solvers.branch_cut.search import Search
from wfcr.verify import FORMAT, uncovered

_MARGIN = 1e-8  # the cutoff lies so far below the best cost that rounded duals still fix what they fixed
_NO_BOUND = -1e18
_FINE_SCALE = 1e18  # whole units in the simple bound


def refuse_uncovered(problem: Problem) -> None:
    """Refuse a problem with a rule that the verifier does not know."""
    if rules := uncovered(json.loads(json.dumps(problem_to_dict(problem)), parse_float=Fraction)):
        raise InputError(f"a certificate can't cover: {', '.join(rules)}")


class TreeRecord:
    """The nodes that are done, by their paths. A row that many nodes use is listed once."""

    def __init__(self, rows: list[str] | None = None, nodes: Document | None = None) -> None:
        self.rows = {row: number for number, row in enumerate(rows or ())}
        self.nodes = nodes or {}
        self.has_simple_bound = False  # whether the result claims it

    def follow(self, search: Search) -> None:
        """Record each node of a search as it is done."""
        network = search.stage_solver().network

        def note(node: Node, outcome: NodeOutcome) -> None:
            decision = outcome.children[0].decision if outcome.children else None
            split = {"split": split_text(network, decision[0])} if decision else {}
            self.nodes[node.path] = self._entry(self._steps(network, node)) | split

        search.on_done.append(note)

    def write(self, problem: Problem, search: Search | None, path: FilePath) -> None:
        """A node that is still open is a leaf, with the bound that it has so far."""
        bound = search.bound if search else 0.0
        head: Document = {
            "certificate": FORMAT,
            "problem": fingerprint(problem),
            "bound": math.floor(max(bound, _NO_BOUND)) if bound < math.inf else None,
            "scale": 1,
            "cutoff": 0,
        }
        nodes = {"": self._entry(())}
        if search is not None:
            stage_solver = search.stage_solver()
            network = stage_solver.network
            scale = cost_scale(network)
            cutoff = network.money.cost(stage_solver.incumbent.cost)
            head |= {"scale": scale, "cutoff": math.floor((cutoff - _MARGIN * abs(cutoff)) * scale)}
            head["ways"] = ways_text(network.problem) if network.problem.links.knows_every_way else []
            leaves = {node.path: self._entry(self._steps(network, node)) for node in search.open_nodes()}
            nodes = self.nodes | leaves
        elif self.has_simple_bound and (bound := simple_bound(problem)) > 0:
            scale = max(1, round(_FINE_SCALE / bound))
            head |= {"scale": scale, "cutoff": math.ceil(bound * scale)}
            nodes = {"": self._entry((simple_evidence(problem, scale),))}
        # A line for each row and each node, so that the file can be read and compared.
        opening = compact_json(head).removesuffix("}")
        rows = ",\n".join(self.rows)
        tree = ",\n".join(f'"{key}":{compact_json(node)}' for key, node in nodes.items())
        write_text(path, f'{opening},\n"rows":[\n{rows}],\n"nodes":{{\n{tree}}}}}\n')

    def _steps(self, network: Network, node: Node) -> tuple[Evidence, ...]:
        """A root whose LP has not reached the simple bound proves that too."""
        if node.path or not self.has_simple_bound:
            return node.steps
        if network.money.cost(node.bound) >= simple_bound(network.problem):
            return node.steps
        return (*node.steps, simple_evidence(network.problem, cost_scale(network)))

    def _entry(self, steps: tuple[Evidence, ...]) -> Document:
        rows = self.rows
        return {"duals": [[[rows.setdefault(row, len(rows)), dual] for row, dual in step] for step in steps]}


def refutation_on_any_way(problem: Problem, budget: Budget) -> tuple[TreeRecord, Search] | None:
    """A tree that shows that no choice of ways gives a layout, if that is so and time allows."""
    found: list[Layout] = []
    configuration = configuration_of(budget).certifiable()
    stages = [Stage(problem.on_any_way())]
    search = Search(
        stages, configuration, 0.0, budget.seed, lambda _stage, layout, _cost: found.append(layout)
    )
    record = TreeRecord()
    record.follow(search)
    while not (search.finished or found or budget.expired):
        search.step(budget)
    return (record, search) if search.finished and not found else None
