"""The table of methods. A method's module is imported only when it is used."""

import dataclasses
import importlib
from collections.abc import Callable, Mapping
from typing import Any

from wfcr.core.errors import InputError, one_of
from wfcr.core.options import Options

SHAPE_RULES = frozenset({"max in-links", "radial topology", "branch price"})
DESIGN_RULES = SHAPE_RULES | {"usage limits", "ring topology", "balanced", "required links"}
# A layout without these freedoms is valid too, so a method that proves nothing may leave them unused.
FREEDOMS = frozenset({"bends", "Steiner points"})
PENALISED = SHAPE_RULES | FREEDOMS | {"crossing price"}


@dataclasses.dataclass(frozen=True)
class Method:
    """``function`` is ``(problem, budget, start, options) -> Result``, in ``module`` with its options.

    ``warm_start`` names the method that runs first unless the user gives a start or names another.
    """

    name: str
    summary: str
    module: str
    function: str
    options_class: str | None
    rules: frozenset[str]
    iteration: str
    warm_start: str | None = None

    def load(self) -> Callable[..., Any]:
        return getattr(importlib.import_module(f"wfcr.{self.module}"), self.function)

    def options_type(self) -> type[Options]:
        if self.options_class is None:
            return Options
        return getattr(importlib.import_module(f"wfcr.{self.module}"), self.options_class)

    def options(self, given: Mapping[str, Any]) -> Options:
        kind = self.options_type()
        for name in given:
            one_of(name, (field.name for field in dataclasses.fields(kind)), f"option of {self.name},")
        return kind(**given)

    def refuse_other_rules(self, rules: set[str]) -> None:
        if unknown := rules - self.rules:
            able = [method.name for method in METHODS.values() if rules <= method.rules]
            advice = f"use {', '.join(able[:4])}" if able else "no method honours these rules together"
            raise InputError(f"the method {self.name} can't honour: {', '.join(sorted(unknown))}; {advice}")


_TABLE = [
    Method(
        "exact",
        "branch, cut and price: finds the cheapest layout and proves it",
        "api",
        "exact",
        None,
        DESIGN_RULES | {"bends"},
        "a search node",
    ),
    Method(
        "sectors",
        "solves a few neighbouring branches at a time exactly",
        "matheuristics.sectors",
        "sectors",
        "SectorsOptions",
        DESIGN_RULES | FREEDOMS,
        "a sector",
    ),
    Method(
        "flow",
        "the flow model of Fischetti and Pisinger, on any solver",
        "solvers.milp",
        "flow",
        "FlowOptions",
        DESIGN_RULES | {"Steiner points"},
        "a round of the crossing loop",
        "sweep",
    ),
    Method(
        "loads",
        "the load-indexed model, on any solver",
        "solvers.milp",
        "loads",
        "LoadsOptions",
        DESIGN_RULES,
        "a round of the crossing loop",
        "sweep",
    ),
    Method(
        "hard-fixing",
        "fixes links by a rule, and solves the rest exactly",
        "matheuristics.fixing",
        "hard_fixing",
        "HardFixingOptions",
        DESIGN_RULES,
        "a neighbourhood",
        "sweep",
    ),
    Method(
        "soft-fixing",
        "local branching: solves within a distance of the layout",
        "matheuristics.fixing",
        "soft_fixing",
        "SoftFixingOptions",
        DESIGN_RULES,
        "a neighbourhood",
        "sweep",
    ),
    Method(
        "fischetti-pisinger",
        "the paper's scheme: restarts, four fixing rules, an exact end",
        "matheuristics.fischetti_pisinger",
        "fischetti_pisinger",
        "SchemeOptions",
        DESIGN_RULES,
        "a step of each stage",
    ),
    Method(
        "sweep",
        "cuts the turbines into branches by their angle",
        "heuristics.sweep",
        "sweep",
        "SweepOptions",
        PENALISED | {"balanced"},
        "not counted",
    ),
    Method(
        "prim",
        "grows a spanning tree from the substations",
        "heuristics.constructions",
        "prim",
        "PrimOptions",
        PENALISED,
        "not counted",
    ),
    Method(
        "dijkstra",
        "grows a tree of short ways to the substations",
        "heuristics.constructions",
        "dijkstra",
        "DijkstraOptions",
        PENALISED,
        "not counted",
    ),
    Method(
        "esau-williams",
        "joins branches by the greatest saving, for many shape factors",
        "heuristics.esau_williams",
        "esau_williams",
        "EsauWilliamsOptions",
        PENALISED,
        "a shape factor",
    ),
    Method(
        "descent",
        "changes one link at a time while that gains",
        "heuristics.local_search",
        "descent",
        "PenaltyOptions",
        PENALISED,
        "not counted",
        "sweep",
    ),
    Method(
        "grasp",
        "descents from randomised Prim trees",
        "heuristics.local_search",
        "grasp",
        "GraspOptions",
        PENALISED,
        "a descent",
    ),
    Method(
        "multistart",
        "descents from random sweeps",
        "heuristics.local_search",
        "multistart",
        "PenaltyOptions",
        PENALISED,
        "a descent",
    ),
    Method(
        "annealing",
        "simulated annealing",
        "heuristics.annealing",
        "annealing",
        "AnnealingOptions",
        PENALISED,
        "an accepted move",
        "sweep",
    ),
    Method("tabu", "tabu search", "heuristics.tabu", "tabu", "TabuOptions", PENALISED, "a move", "sweep"),
    Method(
        "vns",
        "variable neighbourhood search",
        "heuristics.vns",
        "vns",
        "VnsOptions",
        PENALISED,
        "a shake and its descent",
        "sweep",
    ),
    Method(
        "genetic",
        "a genetic algorithm on successors or Prüfer codes",
        "heuristics.genetic",
        "genetic",
        "GeneticOptions",
        PENALISED,
        "a generation",
        "sweep",
    ),
    Method(
        "ants",
        "ant colony optimisation, with four constructions",
        "heuristics.ants",
        "ants",
        "AntsOptions",
        PENALISED,
        "a pheromone update",
    ),
    Method(
        "multi-exchange",
        "cyclic and path exchanges of turbines between branches",
        "heuristics.multi_exchange",
        "multi_exchange",
        "MultiExchangeOptions",
        PENALISED,
        "an exchange",
        "esau-williams",
    ),
]
METHODS = {method.name: method for method in _TABLE}


def find_method(name: str) -> Method:
    return METHODS[one_of(name, METHODS, "method")]
