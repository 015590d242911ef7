"""The options of every method that uses the exact engine."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from wfcr.core.run.method import Needs
from wfcr.core.run.options import option
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError
from wfcr.solvers.branch_cut.defaults import SEARCH_PARTS
from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.branch_cut.parts.plugin import Plugin
from wfcr.solvers.milp.solver_choice import TakesModel


class EngineChoice(TakesModel):
    """A method whose searches can be switched and tuned."""

    parts: ClassVar[tuple[type[Plugin], ...]] = SEARCH_PARTS

    without: Sequence[str] | None = option(None, "parts of the engine to switch off")
    params: Mapping[str, object] | None = option(
        None, "parameters of its parts, such as ng-routes.neighbours"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        names = [name.strip() for entry in as_list(self.without, "without") for name in str(entry).split(",")]
        object.__setattr__(self, "without", tuple(filter(None, names)) or None)
        object.__setattr__(self, "params", _flattened(self.params) or None)
        self.configuration()

    def configuration(self) -> Configuration:
        """The parts and parameters that the options select."""
        return Configuration.checked(self.parts, (), self.without or (), self.params or {})

    def job_needs(self) -> Needs:
        return super().job_needs()._replace(engine=self.configuration())


class PluginChoice(EngineChoice):
    """A method that takes a user's own parts too."""

    plugins: Sequence[Given] | None = option(None, "your own parts: separators, and for exact others too")
    debug_layout: object = option(None, "a valid layout, or its file, that none of your cuts may remove")

    def __post_init__(self) -> None:
        object.__setattr__(self, "plugins", tuple(as_list(self.plugins, "plugins")) or None)
        super().__post_init__()

    def configuration(self) -> Configuration:
        return Configuration.checked(self.parts, self.plugins or (), self.without or (), self.params or {})

    def job_needs(self) -> Needs:
        needs = super().job_needs()
        return needs._replace(
            debug_layout=self.debug_layout, users_units=needs.users_units or bool(self.plugins)
        )


def as_list(given: object, option: str) -> list[Given]:
    """One thing stands for a list of it."""
    if isinstance(given, Mapping | bool | int | float):
        raise InputError(f"option {option} must be a list, not {given!r:.60}")
    if isinstance(given, list | tuple | set | frozenset):
        return list(given)
    return [] if given is None else [given]


def _flattened(params: Given) -> dict[str, object]:
    """TOML reads ``ng-routes.neighbours = 8`` as a table in a table."""
    if not isinstance(params or {}, Mapping):
        raise InputError(f"params must map names to values, not {params!r:.60}")
    flat: dict[str, object] = {}
    for name, value in (params or {}).items():
        if isinstance(value, Mapping):
            flat |= {f"{name}.{key}": setting for key, setting in value.items()}
        else:
            flat[name] = value
    return flat
