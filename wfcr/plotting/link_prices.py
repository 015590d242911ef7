"""A layout, coloured by what each link saves."""

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import PowerNorm
from matplotlib.ticker import FuncFormatter, NullLocator
from pandas import DataFrame

from wfcr.core.judge.findings import Findings
from wfcr.core.support.documents import Given
from wfcr.plotting.layout import draw_site, finish_map, picture_size, short
from wfcr.plotting.style import axes, figure_of

_LIGHTEST = 0.1  # of the colour map; its yellow end is hard to see
_SHADES = 128
_KEY = (0.4, -0.03, 0.58, 0.025)  # left, bottom, width and height, in shares of the map
_NO_PROOF = (0, (1.5, 1))  # dashes


def plot_link_prices(result: Findings, table: DataFrame, ax: Axes | None = None) -> Axes:
    """Firm links are dark and wide. A price that is not proved is dashed, and may be lower."""
    ax = axes(ax, picture_size(result.problem))
    prices = np.append(table.price, np.full(len(result.links) - len(table), np.nan))
    proved = np.append(table.proved, np.zeros(len(result.links) - len(table))).astype(bool)
    highest = max(prices[np.isfinite(prices)], default=0) or 1.0
    norm = PowerNorm(0.5, vmin=0, vmax=abs(highest), clip=True)
    colours = matplotlib.colormaps["plasma_r"]

    def draw(shown: np.ndarray, **style: Given) -> None:
        if paths := [link.path for link, is_shown in zip(result.links, shown, strict=True) if is_shown]:
            ax.add_collection(LineCollection(paths, **style))

    for is_proved, dashes in ((True, "-"), (False, _NO_PROOF)):
        shown = np.isfinite(prices) & (proved == is_proved)
        shade = np.asarray(norm(prices[shown])) if shown.any() else np.zeros(0)
        draw(
            shown,
            colors=colours(_LIGHTEST + (1 - _LIGHTEST) * shade),
            linewidths=1.4 + 2 * shade,
            linestyles=dashes,
        )
        if shown.any() and not is_proved:
            ax.plot([], [], color="0.3", linestyle=dashes, label="not proved: at most this price")
    draw(np.isinf(prices), colors="black", linewidths=4, label="no layout without it")
    draw(np.isnan(prices), colors="0.7", linewidths=1, linestyles=":", label="no price found")
    draw_site(result, ax)
    finish_map(result.problem, ax, "What the best layout without each link costs more", None)
    shades = matplotlib.colors.ListedColormap(colours(np.linspace(_LIGHTEST, 1, _SHADES)))
    bar = figure_of(ax).colorbar(
        matplotlib.cm.ScalarMappable(norm, shades),
        cax=ax.inset_axes(_KEY),
        orientation="horizontal",
        format=FuncFormatter(lambda value, _: short(value)),
        ticks=abs(highest) * np.linspace(0, 1, 5) ** 2,
    )
    bar.ax.xaxis.set_minor_locator(NullLocator())
    bar.ax.tick_params(labelsize=7)
    return ax
