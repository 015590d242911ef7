"""Which of a farm's sites may be built, and what a choice of them forgoes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.geometry.segments import TOUCH, distances
from wfcr.core.problem import validation as valid
from wfcr.core.support.arrays import Bools, Floats, Ints
from wfcr.core.support.errors import InputError, NodeError, number

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_INFEASIBLE = 2  # a status of scipy's
_MOST_NODES = 200  # of the search for a set of sites


@dataclass(frozen=True, eq=False)
class SiteChoice:
    """From ``fewest`` to ``most`` of the sites are built, no two nearer than ``spacing``.

    The value that a choice forgoes is a sum of terms that are never negative: the `regrets` of the sites
    in which it differs from the best-earning set, and the `marginal_value` of each turbine too few or many.
    """

    points: Floats
    values: Floats
    fewest: int
    most: int
    spacing: float
    is_needed: Bools

    @cached_property
    def is_preferred(self) -> Bools:
        """The best-earning set of an allowed size."""
        count = min(max(int((self.values > 0).sum()), self.fewest), self.most)
        best_first = np.argsort(-self.values, kind="stable")
        return np.isin(np.arange(len(self.values)), best_first[:count])

    @cached_property
    def marginal_value(self) -> float:
        """What a limit on the count costs at its edge: positive for ``most``, and negative for ``fewest``."""
        best_left_out = self.values[~self.is_preferred].max(initial=0)
        worst_built = self.values[self.is_preferred].min(initial=0)
        return float(best_left_out or worst_built)

    @property
    def regrets(self) -> Floats:
        return np.abs(self.values - self.marginal_value)

    def value_forgone(self, is_built: Bools) -> float:
        """What the built sites earn less than the best-earning set."""
        return math.fsum([*self.values[self.is_preferred], *-self.values[is_built]])

    @cached_property
    def near_pairs(self) -> Ints:
        """The sites that can't both be built, as (pairs, 2)."""
        if not self.spacing:
            return np.zeros((0, 2), dtype=np.intp)
        return np.argwhere(np.triu(distances(self.points, self.points) < self.spacing - TOUCH, 1))

    @cached_property
    def near_groups(self) -> dict[tuple[int, int], tuple[int, ...]]:
        """Sites of which one at most is built: each near pair, with all in a disc round its middle."""
        pair_of_group: dict[tuple[int, ...], tuple[int, int]] = {}
        for first, second in self.near_pairs.tolist():
            middle = self.points[[first, second]].mean(axis=0)
            is_in_disc = np.hypot(*(self.points - middle).T) < self.spacing / 2 - TOUCH
            is_in_disc[[first, second]] = True
            pair_of_group.setdefault(tuple(np.flatnonzero(is_in_disc).tolist()), (first, second))
        return {pair: group for group, pair in pair_of_group.items()}

    def best_sites(self, scores: Floats, loads: Ints, most_load: float, most: float) -> Bools | None:
        """An allowed set with a high score, if a short search finds one. A score of -inf bars a site."""
        found = self._search(scores, loads, most_load, int(np.clip(most, self.fewest, self.most)))
        return None if found.x is None else found.x > 0.5

    def is_ruled_out(self) -> bool:
        """Whether a short search proves that the spacing leaves too few sites."""
        if not len(self.near_pairs) or (self.fewest == 1 and not self.is_needed.any()):
            return False
        nothing = np.zeros(len(self.values), dtype=np.intp)
        return bool(self._search(nothing.astype(float), nothing, math.inf, self.most).status == _INFEASIBLE)

    def _search(self, scores: Floats, loads: Ints, most_load: float, most: int) -> "OptimizeResult":
        from scipy import optimize, sparse

        groups = list(self.near_groups.values())
        members = sparse.lil_array((len(groups), len(scores)))
        for row, group in enumerate(groups):
            members[row, list(group)] = 1
        rows = [
            optimize.LinearConstraint(np.ones(len(scores)), self.fewest, most),
            optimize.LinearConstraint(loads, ub=most_load),
            optimize.LinearConstraint(members.tocsr(), ub=1),
        ]
        is_open = np.isfinite(scores)
        costs = -np.where(is_open, scores, 0)
        return optimize.milp(
            costs / (np.abs(costs).max() or 1),
            integrality=np.ones(len(scores)),
            bounds=optimize.Bounds(self.is_needed, is_open | self.is_needed),
            constraints=rows,
            options={"node_limit": _MOST_NODES},
        )


def values_of(given: object, names: Sequence[str]) -> tuple[float, ...] | None:
    """The argument ``turbine_values``: one for all sites, one for each, or a mapping by name."""
    if given is None:
        return None
    if hasattr(given, "keys") and all(isinstance(name, str) for name in given.keys()):  # noqa: SIM118
        by_name = dict(given)  # type: ignore[call-overload]
        for name in sorted(by_name.keys() - set(names)):
            raise InputError(f"turbine_values names {name!r}, which is no turbine")
        given = [by_name.get(name) for name in names]
    stated = valid.each(given, len(names), "turbine_values", "turbine")
    for name, value in zip(names, stated, strict=True):
        if value is None or value != value:
            raise NodeError(f"site {name} has no value, but others do", [name])
    return tuple(number(value, "a turbine's value", least=-math.inf) for value in stated)


def needed_names(given: object, names: Sequence[str]) -> tuple[str, ...] | None:
    """The argument ``must_build``, in the turbines' order."""
    if given is None:
        return None
    stated = [given] if isinstance(given, str) else valid.items(given, "must_build")
    wanted = set(map(str, stated))
    for name in sorted(wanted - set(names)):
        raise InputError(f"must_build names {name!r}, which is no turbine")
    return tuple(name for name in names if name in wanted) or None


def site_choice_of(
    points: Floats,
    names: Sequence[str],
    values: Sequence[float] | None,
    counts: tuple[int | None, int | None],
    spacing: float | None,
    must_build: Sequence[str] | None,
) -> SiteChoice | None:
    """None if all sites are built. ``counts`` are ``min_turbines`` and ``max_turbines``."""
    site_count = len(points)
    fewest, most = counts
    is_choice = values is not None or counts != (None, None)
    for argument, count in (("min_turbines", fewest), ("max_turbines", most)):
        if count is not None and count > site_count:
            raise InputError(f"{argument} is {count}, but there are only {site_count} sites")
    most = most or site_count
    # Without values no turbine pays for its cable, so a lone upper limit can only mean the count itself.
    fewest = fewest or (most if values is None else 1)
    if fewest > most:
        raise InputError(f"min_turbines is {fewest}, but max_turbines is {most}")
    is_needed = np.isin(names, must_build or ())
    if is_needed.sum() > most:
        raise InputError(f"{is_needed.sum()} sites must be built, but max_turbines is {most}")
    worth = np.zeros(site_count) if values is None else np.array(values)
    choice = SiteChoice(points, worth, fewest, most, spacing or 0.0, is_needed)
    _refuse_crowding(choice, names, is_choice)
    return choice if is_choice else None


def _refuse_crowding(choice: SiteChoice, names: Sequence[str], is_choice: bool) -> None:
    spacing = f"min_spacing, {choice.spacing:g} m"
    for pair in choice.near_pairs.tolist():
        if not is_choice or choice.is_needed[pair].all():
            first, second = (names[site] for site in pair)
            cause = "both must be built" if is_choice else "give turbine_values or max_turbines to choose"
            raise NodeError(f"sites {first} and {second} are nearer than {spacing}; {cause}", [first, second])
    if choice.is_ruled_out():
        raise InputError(f"no {choice.fewest} of the {len(names)} sites keep {spacing}")
