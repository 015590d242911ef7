"""Two layouts in one picture."""

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wfcr.core.judge.bill import Link
from wfcr.core.judge.findings import Findings
from wfcr.io.write.summary import amount
from wfcr.plotting.layout import draw_site, finish_map, picture_size
from wfcr.plotting.style import COLOURS, axes


def plot_comparison(
    first: Findings, second: Findings, gone: list[Link], new: list[Link], ax: Axes | None = None
) -> Axes:
    """Draw the links that two layouts share, and those that are gone or new."""
    ax = axes(ax, picture_size(second.problem))
    draw_site(second, ax)
    shared = [link for link in second.links if link not in new]
    for links, colour, style, label in (
        (shared, "0.6", "-", "in both"),
        (gone, COLOURS[1], "--", "only in A"),
        (new, COLOURS[0], "-", "only in B"),
    ):
        paths = [link.path for link in links]
        label = f"{label} ({len(links)})"
        ax.add_collection(LineCollection(paths, colors=colour, linestyles=style, linewidths=1.4, label=label))
    finish_map(second.problem, ax, f"A costs {amount(first.cost)}, and B {amount(second.cost)}", None)
    return ax
