"""A problem with candidate substations, narrowed to some of them."""

from collections.abc import Iterable

import numpy as np

from wfcr.core.arrays import Floats
from wfcr.core.layout import Layout
from wfcr.core.problem import Problem


class Case:
    """``problem`` has just the ``chosen`` substations, free of charge, and none of a user's constraints."""

    def __init__(self, whole: Problem, chosen: Iterable[int]) -> None:
        n, self.chosen = whole.turbine_count, sorted(chosen)
        self.nodes = np.array([*range(n), *(n + k for k in self.chosen)])
        names = {whole.names[node] for node in self.nodes}
        costs, limits = whole.link_costs, whole.feeder_limits[self.chosen].tolist()
        self.problem = whole.replace(
            substations=whole.substations[self.chosen],
            substation_names=[whole.substation_names[k] for k in self.chosen],
            max_feeders=whole.max_feeders
            if isinstance(whole.max_feeders, str) and not whole.max_load
            else limits,
            max_load=whole.max_load and [whole.max_load[k] for k in self.chosen],
            forbidden_links=[link for link in whole.forbidden_links if names.issuperset(link)],
            required_links=[link for link in whole.required_links if names.issuperset(link)],
            depths=costs.depths and [costs.depths[node] for node in self.nodes],
            link_lengths=None
            if costs.link_lengths is None
            else costs.link_lengths[np.ix_(self.nodes, self.nodes)],
            max_substations=None,
            substation_prices=None,
            constraints=None,
        )

    def lift(self, layout: Layout) -> Layout:
        """The same layout, in the whole problem's numbers."""
        bends = {(a, int(self.nodes[b])): points for (a, b), points in layout.bends.items()}
        return Layout(self.nodes[layout.successor], layout.ties, bends)

    def lower(self, layout: Layout | None) -> Layout | None:
        if layout is None or not np.isin(layout.successor, self.nodes).all():
            return None
        return Layout(np.searchsorted(self.nodes, layout.successor), layout.ties)


def likely_substations(problem: Problem, order: Floats | None = None) -> list[int]:
    """Enough of them for the load, taken greedily by an estimate of the cost, or else by ``order``."""
    n, prices = problem.turbine_count, np.array(problem.substation_prices or [0.0] * problem.substation_count)
    distance = np.nan_to_num(problem.links.unrestricted_length[:, n:], posinf=1e12)
    travel = distance * problem.units[:, None] * problem.prices[-1] / problem.capacity
    room = np.minimum(problem.load_limits, problem.feeder_limits * problem.capacity)
    chosen = sorted({b - n for _, b in problem.required_pairs if b >= n})
    while len(chosen) < problem.substation_limit:
        now = travel[:, chosen].min(axis=1, initial=np.inf)
        gain = (np.minimum(travel, now[:, None]).sum(axis=0) + prices) if order is None else -order
        best = int(np.where(np.isin(np.arange(len(prices)), chosen), np.inf, gain).argmin())
        if room[chosen].sum() >= problem.total_load and gain[best] >= (now.sum() if order is None else -1e-3):
            break
        chosen.append(best)
    return sorted(chosen)
