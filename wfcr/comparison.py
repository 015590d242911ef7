"""`compare`: what one layout saves over another, and where."""

import os
from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.judge.bill import Link, link_name
from wfcr.core.support.errors import InputError
from wfcr.core.support.text import aligned, printable
from wfcr.io.write.summary import amount, headline, percent
from wfcr.result import Result, read_result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SAME_PLACE = 0.01  # metres
Ends = frozenset[str]


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Two layouts of one farm. A saving is the first's cost less the second's. A notebook shows both.

    Attributes:
        first: The one result.
        second: The other.
        saving: In all.
        by_part: The saving on cable, installation, losses and whatever else has a price.
        by_cable: The saving on the links of each cable type.
        only_first: The links that the second lacks, whatever their direction.
        only_second: Those that the first lacks.
        other_cable: The links that both have, but on different cables, in pairs.
    """

    first: Result
    second: Result
    saving: float
    by_part: dict[str, float]
    by_cable: dict[str, float]
    only_first: list[Link]
    only_second: list[Link]
    other_cable: list[tuple[Link, Link]]

    def summary(self) -> str:
        """The text that `wfcr compare` prints."""
        both = {"A": self.first, "B": self.second}
        lines = [f"{label}: {headline(result)}" for label, result in both.items()]
        lines += [
            f"{label} is invalid: {result.faults[0]}" for label, result in both.items() if result.faults
        ]
        difference = amount(abs(self.saving))
        share = percent(abs(self.saving) / (self.first.cost or 1))
        lines.append(
            f"B saves {difference} ({share})" if self.saving >= 0 else f"B costs {difference} more ({share})"
        )
        if not self.first.problem.replace(name="").same_as(self.second.problem.replace(name="")):
            lines.append("the two are for different problems; each is priced by its own")

        rows = [
            (part, *(amount(result.cost_parts.get(part, 0.0)) for result in both.values()), amount(saved))
            for part, saved in self.by_part.items()
        ]
        lines += ["", *aligned([("part", "A", "B", "saving"), *rows])]
        totals = [_by_cable(result, what) for what in ("length", "cost") for result in both.values()]
        rows = [
            (name, *(amount(total[name]) for total in totals), amount(saved))
            for name, saved in self.by_cable.items()
        ]
        lines += ["", *aligned([("cable", "A (m)", "B (m)", "A", "B", "saving"), *rows]), ""]

        changes = {
            "only in A": [link_name(link.source, link.target) for link in self.only_first],
            "only in B": [link_name(link.source, link.target) for link in self.only_second],
            "on another cable": [
                f"{link_name(new.source, new.target)} ({old.cable} to {new.cable})"
                for old, new in self.other_cable
            ],
        }
        lines += [f"{label} ({len(links)}): {', '.join(links) or '-'}" for label, links in changes.items()]
        return printable("\n".join(lines))

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw both layouts in one picture, and return the axes.

        Args:
            ax: Matplotlib axes; by default those of a new figure.
        """
        from wfcr.plotting.comparison import plot_comparison

        return plot_comparison(self.first, self.second, self.only_first, self.only_second, ax)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the picture.

        Args:
            path: Ends in .png, .svg or .pdf.
        """
        from wfcr.plotting.layout import picture_axes
        from wfcr.plotting.style import save_figure

        save_figure(self.plot(picture_axes(self.first.problem)), path)

    def __repr__(self) -> str:
        return (
            f"<Comparison: the second saves {amount(self.saving)}; {len(self.only_second)} of its "
            "links differ>"
        )

    def _repr_html_(self) -> str:
        from wfcr.plotting.layout import picture_axes
        from wfcr.plotting.style import notebook_html

        return notebook_html(self.plot(picture_axes(self.first.problem)), self.summary())


def compare(first: Result | str | os.PathLike[str], second: Result | str | os.PathLike[str]) -> Comparison:
    """What the second layout saves over the first: by part, by cable and link by link.

    Args:
        first: A result of `wfcr.solve` or `wfcr.evaluate`, or its file.
        second: Another, for the same turbines.

    Examples:
        >>> import wfcr
        >>> problem = wfcr.Problem([(0, 500), (300, 900)], [(0, 0)], [(2, 100)])
        >>> both = wfcr.compare(wfcr.evaluate(problem, [(0, 2), (1, 2)]), wfcr.solve(problem))
        >>> round(both.saving), len(both.only_second)
        (44868, 1)
    """
    before, after = (given if isinstance(given, Result) else read_result(given) for given in (first, second))
    if before.cost is None or after.cost is None:
        which = "first" if before.cost is None else "second"
        raise InputError(f"the {which} result holds no layout with a cost")
    if sorted(before.problem.turbine_names) != sorted(after.problem.turbine_names):
        raise InputError("the two results are of different farms: their turbines' names differ")
    old_parts = defaultdict(float, before.cost_parts)
    new_parts = defaultdict(float, after.cost_parts)
    parts = [part for part in old_parts | new_parts if old_parts[part] or new_parts[part]]
    old_costs = _by_cable(before, "cost")
    new_costs = _by_cable(after, "cost")
    old_links = _by_ends(before)
    new_links = _by_ends(after)
    shared = [(link, new_links[ends]) for ends, link in old_links.items() if not _lacks(new_links, link)]
    return Comparison(
        first=before,
        second=after,
        saving=before.cost - after.cost,
        by_part={part: old_parts[part] - new_parts[part] for part in parts},
        by_cable={name: old_costs[name] - new_costs[name] for name in sorted({*old_costs, *new_costs})},
        only_first=[link for link in before.links if _lacks(new_links, link)],
        only_second=[link for link in after.links if _lacks(old_links, link)],
        other_cable=[(old, new) for old, new in shared if old.cable != new.cable],
    )


def _by_ends(result: Result) -> dict[Ends, Link]:
    return {frozenset((link.source, link.target)): link for link in result.links}


def _lacks(links: dict[Ends, Link], link: Link) -> bool:
    """A link to a substation that has moved is another link."""
    twin = links.get(frozenset((link.source, link.target)))
    if twin is None:
        return True
    places, twin_places = (np.sort([version.path[0], version.path[-1]], axis=0) for version in (link, twin))
    return not np.allclose(places, twin_places, rtol=0, atol=_SAME_PLACE)


def _by_cable(result: Result, what: str) -> defaultdict[str, float]:
    totals = defaultdict[str, float](float)
    for link in result.links:
        totals[link.cable] += getattr(link, what)
    return totals
