"""`compare`: what one layout saves over another, and where."""

import os
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from wfcr.core.judge.bill import Link, link_name
from wfcr.core.support.errors import InputError
from wfcr.core.support.text import aligned, printable
from wfcr.io.write.summary import amount, headline, percent
from wfcr.result import Result, read_result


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
        both = (self.first, self.second)
        share = percent(abs(self.saving) / (self.first.cost or 1))
        lines = [f"{label}: {headline(result)}" for label, result in zip("AB", both, strict=True)]
        lines += [
            f"{label} is invalid: {r.faults[0]}" for label, r in zip("AB", both, strict=True) if r.faults
        ]
        lines.append(
            f"B {'saves' if self.saving >= 0 else 'costs'} "
            f"{amount(abs(self.saving))}{' more' * (self.saving < 0)} ({share})"
        )
        if not self.first.problem.replace(name="").same_as(self.second.problem.replace(name="")):
            lines.append("the two are for different problems; each is priced by its own")
        rows = [
            (part, *(amount(r.cost_parts.get(part, 0.0)) for r in both), amount(saved))
            for part, saved in self.by_part.items()
        ]
        lines += ["", *aligned([("part", "A", "B", "saving"), *rows])]
        totals = [_by_cable(result, what) for what in ("length", "cost") for result in both]
        rows = [
            (name, *(amount(total[name]) for total in totals), amount(saved))
            for name, saved in self.by_cable.items()
        ]
        lines += ["", *aligned([("cable", "A (m)", "B (m)", "A", "B", "saving"), *rows]), ""]
        for label, links in (("only in A", self.only_first), ("only in B", self.only_second)):
            lines.append(
                f"{label} ({len(links)}): {', '.join(link_name(k.source, k.target) for k in links) or '-'}"
            )
        changed = [f"{link_name(b.source, b.target)} ({a.cable} to {b.cable})" for a, b in self.other_cable]
        return printable(
            "\n".join([*lines, f"on another cable ({len(changed)}): {', '.join(changed) or '-'}"])
        )

    def plot(self, ax: Any = None) -> Any:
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
    a, b = (given if isinstance(given, Result) else read_result(given) for given in (first, second))
    if a.cost is None or b.cost is None:
        raise InputError(f"the {'first' if a.cost is None else 'second'} result holds no layout with a cost")
    if sorted(a.problem.turbine_names) != sorted(b.problem.turbine_names):
        raise InputError("the two results are of different farms: their turbines' names differ")
    links_of_a, other = ({frozenset((link.source, link.target)): link for link in r.links} for r in (a, b))
    parts = [part for part in a.cost_parts | b.cost_parts if a.cost_parts.get(part) or b.cost_parts.get(part)]
    costs = _by_cable(a, "cost"), _by_cable(b, "cost")

    def lacks(links: dict[frozenset[str], Link], link: Link) -> bool:
        """A link to a substation that has moved is another link."""
        twin = links.get(frozenset((link.source, link.target)))
        ends = [np.sort([version.path[0], version.path[-1]], axis=0) for version in (link, twin or link)]
        return twin is None or not np.allclose(ends[0], ends[1], rtol=0, atol=0.01)

    return Comparison(
        a,
        b,
        a.cost - b.cost,
        {part: a.cost_parts.get(part, 0.0) - b.cost_parts.get(part, 0.0) for part in parts},
        {name: costs[0][name] - costs[1][name] for name in sorted({*costs[0], *costs[1]})},
        [link for link in a.links if lacks(other, link)],
        [link for link in b.links if lacks(links_of_a, link)],
        [
            (link, other[ends])
            for ends, link in links_of_a.items()
            if not lacks(other, link) and other[ends].cable != link.cable
        ],
    )


def _by_cable(result: Result, what: str) -> Any:
    totals: Any = Counter()
    for link in result.links:
        totals[link.cable] += getattr(link, what)
    return totals
