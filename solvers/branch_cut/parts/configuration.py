"""Which parts a search uses, and with which parameters."""

import copy
import pickle
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeVar, cast

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.run.options import checked_option
from wfcr.core.run.tally import Counts, Tally
from wfcr.core.support import own_code
from wfcr.core.support.errors import InputError
from wfcr.solvers.branch_cut.parts.adapters import adapter_of
from wfcr.solvers.branch_cut.parts.guard import guarded
from wfcr.solvers.branch_cut.parts.plugin import BranchingRule, Plugin, PrimalHeuristic, Separator

P = TypeVar("P", bound=Plugin)
Given = type[Plugin] | Plugin  # a user may give an instance
_ON_ROUTES = frozenset({"ng-routes", "ng-subtrees", "enumeration"})
_SLOW_TO_PAY = frozenset({"learned-capacity", "ng-subtrees"})
_OPEN_KINDS = (Separator, BranchingRule, PrimalHeuristic)  # that a user may write


@dataclass(frozen=True)
class Configuration:
    """The parts of a search, and their parameters.

    ``parts`` are our classes, and ``outside`` the user's classes or instances.

    A search that ``is_quick`` stops cutting early. One that ``is_dive`` also prices heuristically, so it has
    no bound. One that ``is_certified`` records its duals. No cut of the user's may remove ``debug_layout``.
    """

    parts: tuple[type[Plugin], ...]
    outside: tuple[Given, ...] = ()
    without: frozenset[str] = frozenset()
    params: Mapping[str, object] = field(default_factory=dict)
    is_quick: bool = False
    is_dive: bool = False
    is_certified: bool = False
    logs: bool = False
    debug_layout: Layout | None = None

    @classmethod
    def checked(
        cls,
        parts: tuple[type[Plugin], ...],
        outside: Iterable[Given],
        without: Iterable[str],
        params: Mapping[str, object],
    ) -> "Configuration":
        """Raises `InputError` for the first thing that is wrong."""
        outside = tuple(outside)
        without = frozenset(without)
        by_name: dict[str, Given] = {part.name: part for part in parts}
        for plugin in outside:
            if not issubclass(_class_of(plugin), _OPEN_KINDS):
                kinds = "wfcr.engine.Separator, BranchingRule or PrimalHeuristic"
                raise InputError(f"a plug-in is a subclass of {kinds}, not {plugin!r:.60}")
            if plugin.name in by_name:
                raise InputError(f"two parts are named {plugin.name!r}; give yours another name")
            by_name[plugin.name] = plugin
        optional = [name for name, part in by_name.items() if part.optional]
        for name in without:
            if name not in by_name:
                raise InputError(
                    f"unknown part {name!r:.60}; these can be switched off: {', '.join(optional)}"
                )
            if name not in optional:
                raise InputError(f"the part {name} can't be switched off: a true result needs it")
        known = {
            f"{name}.{key}": parameter
            for name, part in by_name.items()
            for key, parameter in part.parameters.items()
        }
        for name in params.keys() - known.keys():
            raise InputError(f"unknown parameter {name!r:.60}; choose from {', '.join(known)}")
        values = {name: checked_option(name, known[name], value) for name, value in params.items()}
        return cls(parts, outside, without, values)

    def for_sub_problems(self) -> "Configuration":
        """A user's plug-ins know only the whole farm, and a sub-problem proves nothing of it."""
        return replace(self, outside=(), is_certified=False, logs=False, debug_layout=None)

    def users_only(self) -> "Configuration":
        """The same without any part of ours."""
        return replace(self, parts=())

    def quick(self) -> "Configuration":
        """For a short search of a neighbourhood: without the parts that pay only later."""
        return replace(self.for_sub_problems(), without=self.without | _SLOW_TO_PAY, is_quick=True)

    def diving(self) -> "Configuration":
        """A dive stays with the master that it begins in."""
        return replace(self.quick(), without=self.without | (_SLOW_TO_PAY - _ON_ROUTES), is_dive=True)

    def on_arcs(self) -> "Configuration":
        """The same without the master on routes."""
        return replace(self, without=self.without | _ON_ROUTES)

    def certifiable(self) -> "Configuration":
        """Without what the verifier can't check."""
        if names := self.outside_names():
            raise InputError(f"a certificate can't cover plug-ins of your own: {', '.join(names)}")
        return replace(self.on_arcs(), is_certified=True)

    def outside_names(self, kind: type[Plugin] = Plugin) -> list[str]:
        """The names of the user's parts of this kind that are in use."""
        return [part.name for part in self._in_use(self.outside, kind)]

    def idle_names(self) -> list[str]:
        """The parameters of parts that are switched off."""
        return [f"the parameter {name}" for name in self.params if name.rpartition(".")[0] in self.without]

    def settings(self, part: type[P]) -> P:
        """One of our parts, for its parameters alone."""
        return self._with_parameters(part())

    def make(self, kind: type[P], problem: Problem, seed: int, context: object, tally: Tally) -> list[P]:
        """The parts of one kind that apply to a problem: the user's first, each in its adapter."""

        def placed(part: Plugin, given: Given) -> Plugin:
            part.problem = problem
            part.context = context
            part.counts = self._counts(given, tally)
            part.job_seed = seed
            return part

        parts = []
        for place, given in enumerate(self._in_use(self.outside, kind)):
            with guarded(given.name):
                users_part = given() if isinstance(given, type) else copy.deepcopy(given)
                self._with_parameters(users_part)
            adapter = adapter_of(placed(users_part, given), place)
            parts.append(placed(adapter, given))
        for given in self._in_use(self.parts, kind):
            assert isinstance(given, type)
            parts.append(placed(self.settings(given), given))
        applying = []
        for part in parts:
            if part.supports(problem):
                part.prepare()
                applying.append(cast(P, part))
        return applying

    def enter_in(self, tally: Tally) -> None:
        """Give each part its place in the statistics, in order."""
        for part in self._in_use((*self.parts, *self.outside), Plugin):
            if part.counted:
                self._counts(part, tally)

    def _counts(self, part: Given, tally: Tally) -> Counts:
        labels = {"kind": part.kind, "optional": part.optional, "outside": part not in self.parts}
        zeros = {"calls": 0, "seconds": 0.0, "work": 0.0} | dict.fromkeys(part.counted, 0)
        return tally.entry("plugins", part.name, **labels, **zeros)

    def _in_use(self, parts: Iterable[Given], kind: type[Plugin]) -> list[Given]:
        return [part for part in parts if part.name not in self.without and issubclass(_class_of(part), kind)]

    def _with_parameters(self, plugin: P) -> P:
        for name in plugin.parameters:
            if (key := f"{plugin.name}.{name}") in self.params:
                setattr(plugin, name, self.params[key])
        return plugin

    def __getstate__(self) -> dict[str, object]:
        """A worker may lack the user's file, and a notebook has none."""
        return vars(self) | {"outside": own_code.pickled_with_code(self.outside)}

    def __setstate__(self, state: dict[str, bytes]) -> None:
        vars(self).update(state, outside=pickle.loads(state["outside"]))


def _class_of(part: object) -> type:
    return part if isinstance(part, type) else type(part)
