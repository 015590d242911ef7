"""Our methods, each a class whose fields are its options.

Examples:
    >>> import wfcr
    >>> from wfcr.methods import Sweep, Vns
    >>> farm = wfcr.instances.grid(2, 4)
    >>> wfcr.solve(farm, Vns(kmax=8), warm_start=Sweep(breaks="multistart"), iterations=5).status
    'feasible'
"""

from collections.abc import Mapping
from pathlib import Path

from wfcr.core.rules.rule import Rule
from wfcr.core.run.method import Method
from wfcr.core.support import own_code
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError, one_of
from wfcr.heuristics.construct.constructions import Dijkstra, Prim
from wfcr.heuristics.construct.esau_williams import EsauWilliams
from wfcr.heuristics.construct.sweep import Sweep
from wfcr.heuristics.search.annealing import Annealing
from wfcr.heuristics.search.ants import Ants
from wfcr.heuristics.search.genetic import Genetic
from wfcr.heuristics.search.local_search import Descent, Grasp, Multistart
from wfcr.heuristics.search.multi_exchange import MultiExchange
from wfcr.heuristics.search.tabu import Tabu
from wfcr.heuristics.search.vns import Vns
from wfcr.matheuristics.fixing.fischetti_pisinger import FischettiPisinger
from wfcr.matheuristics.fixing.hard_and_soft import HardFixing, SoftFixing
from wfcr.matheuristics.fixing.refiner import Matheuristic
from wfcr.matheuristics.primal.partition_method import PartitionAnnealing
from wfcr.matheuristics.primal.routes import Routes
from wfcr.matheuristics.primal.sector_method import Sectors
from wfcr.matheuristics.proving.default_method import Exact
from wfcr.solvers.milp.model_methods import Flow, Loads
from wfcr.solvers.milp.solver_choice import TakesModel

__all__ = [  # noqa: RUF022 - in the order of `wfcr methods`
    "Exact", "Sectors", "Routes", "PartitionAnnealing", "Flow", "Loads", "HardFixing",
    "SoftFixing", "FischettiPisinger", "Sweep", "Prim", "Dijkstra", "EsauWilliams",
    "Descent", "Grasp", "Multistart",
    "Annealing", "Tabu", "Vns", "Genetic", "Ants", "MultiExchange",
]  # fmt: skip
METHODS: dict[str, type[Method]] = {globals()[name].name: globals()[name] for name in __all__}


def is_ours(method: Method) -> bool:
    """Whether it is one of these, and not a user's class of the same name."""
    return METHODS.get(method.name) is type(method)


def find_method(name: object, folder: Path | None = None) -> type[Method]:
    """One of ours by its name, or the user's as ``my_module:MyMethod``."""
    if own_code.is_reference(name):
        name = own_code.load(str(name), folder)
        if not (isinstance(name, type) and issubclass(name, Method)):
            raise InputError(f"{name!r:.60} is no subclass of wfcr.Method")
    if isinstance(name, type) and issubclass(name, Method):
        return name
    return METHODS[one_of(name, METHODS, "method")]


def make_method(
    given: object, options: Mapping[str, Given] | None = None, folder: Path | None = None
) -> Method:
    """A method from a name, a class, an instance, or a mapping with its ``method`` and its options."""
    if isinstance(given, Method):
        if options:
            return given.with_options(given.settings() | _loaded(type(given), options, folder))
        return given
    if isinstance(given, Mapping):
        options = {key: value for key, value in given.items() if key != "method"} | dict(options or {})
        given = given.get("method", "")
    kind = find_method(given, folder)
    return kind.with_options(_loaded(kind, options or {}, folder))


def refuse_other_rules(method: Method | type[Method], rules: set[Rule]) -> None:
    """Refuse rules that the method can't honour, and name some methods that can."""
    if unknown := rules - method.rules:
        able = [other.name for other in METHODS.values() if rules <= other.rules]
        advice = f"use {', '.join(able[:4])}" if able else "no method honours these rules together"
        raise InputError(f"the method {method.name} can't honour: {', '.join(sorted(unknown))}; {advice}")


def _loaded(kind: type[Method], options: Mapping[str, Given], folder: Path | None) -> Document:
    """The options, with the user's own code in place of each ``module:name``."""

    def load(value: Given) -> object:
        if isinstance(value, list | tuple):
            return [load(item) for item in value]
        if own_code.is_reference(value) and "," in value and issubclass(kind, Matheuristic):
            return load([part.strip() for part in value.split(",")])
        return own_code.load(value, folder) if own_code.is_reference(value) else value

    takes_code = {name for name, known in kind.options.items() if known.or_function}
    if issubclass(kind, Exact):
        takes_code.add("plugins")
    if issubclass(kind, TakesModel):
        takes_code.add("model")
    return {name: load(value) if name in takes_code else value for name, value in options.items()}
