"""A problem with optional turbines, narrowed to the sites that are built."""

import math
import warnings

import numpy as np

from wfcr.core.problem.counting import travel_prices
from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.problem.shape import Shape
from wfcr.core.support.arrays import Bools, Floats
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputWarning

_OF_THE_CHOICE = ("turbine_values", "min_turbines", "max_turbines", "min_spacing", "must_build")


class BuiltFarm:
    """The farm that one choice of sites gives.

    ``problem`` is an ordinary one, with just the built turbines and none of a user's constraints.

    ``nodes`` gives its nodes' numbers in the whole problem.
    """

    def __init__(self, whole: Problem, is_built: Bools) -> None:
        self._site_count = whole.turbine_count
        self.turbines = np.flatnonzero(is_built)
        self.nodes = np.append(self.turbines, np.arange(whole.turbine_count, len(whole.nodes)))
        names = {whole.names[node] for node in self.nodes}
        changes: dict[str, Given] = dict.fromkeys((*_OF_THE_CHOICE, "constraints"))
        for argument in ("turbine_names", "power", "ratings"):
            if (each_turbines := getattr(whole, argument)) is not None:
                changes[argument] = [each_turbines[turbine] for turbine in self.turbines]
        for argument in ("forbidden_links", "required_links"):
            changes[argument] = [link for link in getattr(whole, argument) if names.issuperset(link)]
        if whole.link_lengths is not None:
            changes["link_lengths"] = whole.link_lengths[np.ix_(self.nodes, self.nodes)]
        if isinstance(whole.max_feeders, str) and whole.substation_count == 1:
            changes["max_feeders"] = whole.total_feeder_limit
        depths = whole.depths and [whole.depths[node] for node in self.nodes]
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            self.problem = whole.replace(turbines=whole.turbines[self.turbines], depths=depths, **changes)

    def lift(self, layout: Layout) -> Layout:
        """The same layout, in the whole problem's numbers."""
        successor = np.full(self._site_count, Layout.UNBUILT)
        successor[self.turbines] = self.nodes[layout.successor]
        return _renumbered(layout, successor, dict(enumerate(self.nodes.tolist())))

    def lower(self, layout: Layout) -> Layout:
        """The reverse, for a layout that builds just these sites."""
        successor = np.searchsorted(self.nodes, layout.successor[self.turbines])
        numbers = {node: place for place, node in enumerate(self.nodes.tolist())}
        return _renumbered(layout, successor, numbers)


def _renumbered(layout: Layout, successor: np.ndarray, numbers: dict[int, int]) -> Layout:
    ties = tuple((numbers[first], numbers[second]) for first, second in layout.ties)
    bends = {(numbers[start], numbers[end]): points for (start, end), points in layout.bends.items()}
    return Layout(successor, ties, bends)


def net_values(problem: Problem) -> Floats:
    """What each site earns, less an estimate of its share of the cables; -inf if it can't be reached."""
    assert problem.site_choice is not None
    shortest_link = problem.links.length.min(axis=1) * problem.prices[1:].min()
    with np.errstate(invalid="ignore"):
        net = problem.site_choice.values - shortest_link - problem.units * travel_prices(problem) / 2
    return np.where(np.isfinite(net), net, -np.inf)


def likely_sites(problem: Problem, scores: Floats, most: float = math.inf) -> Bools | None:
    """An allowed set of at ``most`` so many sites with high scores, that the substations have room for."""
    choice = problem.site_choice
    assert choice is not None
    scores = scores.copy()
    decisive = np.abs(scores[np.isfinite(scores)]).sum() + 1
    for link in problem.required_pairs:
        scores[[end for end in link if end < problem.turbine_count]] = decisive
    feeder_room = problem.total_feeder_limit * problem.capacity
    is_built = choice.best_sites(scores, problem.units, min(problem.substation_room, feeder_room), most)
    is_too_few = is_built is not None and problem.shape is Shape.RINGS and is_built.sum() < 2
    return None if is_too_few else is_built
