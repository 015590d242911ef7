"""What a method is given to report through."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.judge.check import check
from wfcr.core.problem.layout import Layout
from wfcr.core.run.budget import Budget
from wfcr.core.support.errors import InputError


class Handle:
    """A running method's link to its job: its budget, its random numbers and the best layout so far.

    `wfcr.solve` makes one and passes it to `wfcr.Method.run`.

    Args:
        budget: The job's own record. It is internal, and may change between releases.
        source: The name under which the method's layouts appear in the trace.
    """

    def __init__(self, budget: Budget, source: str = "") -> None:
        self.budget = budget
        self._source = source

    def offer(self, layout: Layout | ArrayLike) -> float:
        """Have a layout checked, and kept if it is the best so far.

        Args:
            layout: A `wfcr.Layout`, or for each turbine the number of the node that it links to.

        Returns:
            Its cost, which is infinite if it breaks a rule.
        """
        return self.budget.progress.offer(_as_layout(layout), self._source)

    def cost(self, layout: Layout | ArrayLike) -> float:
        """The cost that `offer` would return, without keeping the layout.

        Args:
            layout: As for `offer`.
        """
        return check(self.budget.progress.problem, _as_layout(layout)).cost

    def raise_bound(self, bound: float) -> None:
        """Report a cost that no layout of the whole problem can beat.

        Args:
            bound: Infinity says that there is no layout. wfcr takes your word for it, unless a valid
                layout shows it to be wrong: then all bounds are discarded, and the method has failed.
        """
        self.budget.progress.raise_bound(bound)

    def steps(self) -> Iterator[float]:
        """Yield once for each iteration that the limits allow: the share of the budget that is spent."""
        return self.budget.steps()

    @property
    def time_is_up(self) -> bool:
        """Whether the method should return now."""
        return self.budget.expired

    @property
    def seconds_left(self) -> float:
        """The time until then."""
        return self.budget.remaining

    @property
    def best(self) -> Layout | None:
        """The best valid layout of the job so far."""
        return self.budget.progress.layout

    @property
    def threads(self) -> int:
        """How many cores the method may use."""
        return self.budget.threads

    @cached_property
    def random(self) -> np.random.Generator:
        """Random numbers from the job's seed."""
        return self.budget.random()


def _as_layout(layout: Layout | ArrayLike) -> Layout:
    if isinstance(layout, Layout):
        return layout
    successor = np.asarray(layout)
    if successor.ndim != 1 or successor.dtype.kind not in "iu" or not successor.size:
        raise InputError(
            f"a layout is a wfcr.Layout, or a node's number for each turbine, not {layout!r:.60}"
        )
    return Layout(successor)
