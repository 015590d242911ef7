"""The kinds of part that the engine is made of. Ours and a user's have the same bases."""

import zlib
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Protocol

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.options import Option, dashed_name, declared_options, option
from wfcr.core.run.tally import Counts
from wfcr.solvers.branch_cut.model.network import Network
from wfcr.solvers.branch_cut.model.rows import Family, Rows
from wfcr.solvers.branch_cut.parts.point import Point

SPARE_CUTS = 20  # that a round may take beside its share, so that a small farm gets some
_RESERVED = {"name", "kind", "optional", "counted", "parameters"}


class Plugin:
    """The engine makes one for each problem that it searches, in each process.

    Annotated fields with a default are its parameters, which ``params={"NAME.FIELD": value}`` sets.
    ``work`` is a repeatable estimate of the seconds that it has spent. ``context`` and ``counts`` are the
    engine's own.
    """

    name: ClassVar[str] = ""
    kind: ClassVar[str] = ""
    optional: ClassVar[bool] = True
    counted: ClassVar[tuple[str, ...]] = ()  # what the statistics hold for its kind
    parameters: ClassVar[Mapping[str, Option]] = {}

    problem: Problem
    job_seed: int
    context: object
    counts: Counts
    work = 0.0

    @cached_property
    def random(self) -> np.random.Generator:
        """A stream of its own. Most parts of a small sub-search never need theirs."""
        return np.random.default_rng([self.job_seed, zlib.crc32(self.name.encode())])

    def supports(self, problem: Problem) -> bool:
        """Whether it applies to a problem; by default to all.

        Args:
            problem: The one that is about to be searched.
        """
        return True

    def prepare(self) -> None:
        """Called once before the search, when ``self.problem`` and ``self.random`` are set."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "name" not in vars(cls):
            cls.name = dashed_name(cls)
        declared = declared_options(cls, cls.parameters)
        names = [name for name in sorted(declared) if hasattr(cls, name) and name not in _RESERVED]
        cls.parameters = {name: declared[name] for name in names}


class SearchContext(Protocol):
    """What every part of the node loop can read."""

    network: Network


class Separator(Plugin):
    """Finds cuts. Subclass it and write `separate`; give it to ``wfcr.solve(problem, plugins=[...])``.

    A cut must hold for every layout of ``point.problem``, or the bound is false. The engine holds each
    against every layout that it meets, and ends the run if one is cut off.

    Attributes:
        name: In the statistics and in ``params``; by default the class's name, as in ``my-cuts``.
        problem: As `Point.problem`.
        random: Random numbers of its own, from the job's seed.

    Examples:
        >>> import numpy as np, wfcr
        >>> class Pairs(wfcr.engine.Separator):
        ...     def separate(self, point):
        ...         between = point.y[:, : len(point.y)]
        ...         for a, b in np.argwhere(np.triu(between + between.T) > 1.01):
        ...             weights = np.zeros(point.y.shape)
        ...             weights[a, b] = weights[b, a] = 1
        ...             yield wfcr.engine.Cut(weights, upper=1)
        >>> wfcr.solve(wfcr.instances.grid(3, 3), plugins=[Pairs]).statistics["plugins"]["pairs"]["kind"]
        'separator'
    """

    context: SearchContext
    kind = "separator"
    counted = ("found", "added", "binding")
    family: ClassVar[int] = Family.UNKNOWN

    def separate(self, point: Point) -> Iterable[Any]:
        """Yield a `Cut` for each inequality that may cut the point off. The engine adds those that do.

        Args:
            point: It is fractional, and keeps the problem's linear rules.
        """
        raise NotImplementedError(f"{type(self).__name__} has no separate(self, point)")

    def most_cuts(self, point: Point) -> int | None:
        """How many of the deepest the engine takes in a round; None for all."""
        return point.network.turbine_count + SPARE_CUTS


class Constraint(Separator):
    """Rows of the model that wait outside the LP until they are violated."""

    kind = "constraint"
    optional = False

    def enforce(self, point: Point) -> Rows | None:
        """The violated rows. A point that no constraint objects to is a layout if it is integral."""
        raise NotImplementedError

    def separate(self, point: Point) -> Iterable[Any]:
        return ()

    def most_cuts(self, point: Point) -> None:
        return None


class Pricer(Plugin):
    """Finds the columns that a master lacks. Only one that ``is_exact`` misses none, and may give a bound."""

    context: SearchContext
    kind = "pricer"
    counted = ("columns",)
    is_exact = True


class BranchingRule(Plugin):
    """Chooses how a node is split. Subclass it and write `branch`. It is asked before our own rules.

    Attributes:
        name: In the statistics and in ``params``; by default the class's name.
        problem: As `Point.problem`.
        random: Random numbers of its own, from the job's seed.

    Examples:
        >>> import numpy as np, wfcr
        >>> class MostFractional(wfcr.engine.BranchingRule):
        ...     def branch(self, point):
        ...         i, j = np.unravel_index(np.abs(point.y - 0.5).argmin(), point.y.shape)
        ...         return "link", i, j
        >>> wfcr.solve(wfcr.instances.grid(3, 3), plugins=[MostFractional]).status
        'optimal'
    """

    kind = "branching"
    counted = ("splits",)
    rank: ClassVar[int] = 1  # rules of one rank compete by score; a later rank is asked if none has a split

    def branch(self, point: Point) -> Any:
        """Return a split, or None to leave the choice to the next rule.

        A split is ``("link", i, j)``: turbine i sends to node j, or not; ``("edge", a, b)``: something joins
        the two, or nothing; ``("load", i, q)``: turbine i sends q or more, or less; or ``("feeders", s)``,
        on the number of feeders at node s, or at all substations if s is None. One that is not fractional
        at the point is passed over.

        Args:
            point: It is fractional, and cuts have stopped paying.
        """
        raise NotImplementedError(f"{type(self).__name__} has no branch(self, point)")


class PrimalHeuristic(Plugin):
    """Seeks layouts between the rounds of cuts. Subclass it and write `search`.

    It gets a share of the search's work, which shrinks while it gains nothing.

    Attributes:
        name: In the statistics, the trace and ``params``; by default the class's name.
        effort: A parameter that multiplies its share.
        problem: As `Point.problem`.
        random: Random numbers of its own, from the job's seed.

    Examples:
        >>> import wfcr
        >>> class Largest(wfcr.engine.PrimalHeuristic):
        ...     def search(self, point):
        ...         yield point.y.argmax(axis=1)
        >>> wfcr.solve(wfcr.instances.grid(3, 3), plugins=[Largest]).status
        'optimal'
    """

    kind = "heuristic"
    counted = ("layouts", "gain")
    effort: float = option(1.0, "multiplies its share of the search's work")

    def search(self, point: Point) -> Iterable[Any] | None:
        """Yield layouts: each a `wfcr.Layout`, or the node that each turbine sends to. All are checked.

        Args:
            point: The LP's present solution, with the ``best`` layout so far.
        """
        raise NotImplementedError(f"{type(self).__name__} has no search(self, point)")


class SearchSettings(Plugin):
    """The node loop and the order of nodes."""

    name = "search"
    kind = "search"
    optional = False

    root_rounds: int = option(3, "at the root, cutting ends when so many rounds gain too little", least=1)
    root_gain: float = option(0.008, "the share of the gap that each of those must close", most=1)
    node_rounds: int = option(2, "the same below the root", least=1)
    node_gain: float = option(0.06, "the same below the root", most=1)
    row_patience: int = option(2, "a cut leaves the LP after so many solves without a dual", least=1)
    parallel: float = option(0.8, "of two cuts whose cosine is above this, only the deeper is added", most=1)
    heuristics: float = option(
        2.0, "the most work of all heuristics, for each of the search; half on a large farm"
    )
    lead: float = option(1.0, "the seconds of work that they may do beyond that; none on a large farm")
    memory: float = option(200.0, "megabytes of open nodes, beyond which the search goes depth first")
