"""The pictures of studies and campaigns."""

import math
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter
from pandas import DataFrame

from wfcr.core.support.arrays import Floats
from wfcr.plotting.style import COLOURS, axes, file_axes, literal, series_style

_MOST_CURVES = 8
_CURVES_A_PANEL = 5
_THOUSANDS = FuncFormatter(lambda value, _: f"{value:,.10g}")
_PLAIN = FuncFormatter(lambda value, _: f"{value:g}")
_WIDTH = 6.4  # inches
_LEAST_HEIGHT = 2.4
_ROW_HEIGHT = 0.35
_PANEL_INCHES = (5.2, 4.0)
_LIGHT_BLUE = COLOURS[5]
_ROOM = 1.3  # times the largest figure that an axis shows
_HOPELESS = 50  # times the failure rate: rings that pay only from there on are off the chart
_LINEAR_BELOW = 0.1  # per cent
_EARLIEST = 1e-3  # seconds
_LEAD = 1.5  # times as early as the first layout, the time axis begins
_TIME_POINTS = 300
_GAP_LIMITS = (-0.005, 130)  # per cent
_MANY_ENTRIES = 20  # of a legend, which then has smaller type
_ENTRIES_A_COLUMN = 27


def plot_cases(table: DataFrame, ax: Axes | None = None) -> Axes:
    """Each case's cost, with a bar down to its bound: the cheapest layout lies somewhere on that bar."""
    ax = axes(ax, (_WIDTH, max(_LEAST_HEIGHT, 1 + _ROW_HEIGHT * len(table))))
    rows = np.arange(len(table))
    factors = list(table.columns[: table.columns.get_loc("status")])
    ax.hlines(rows, table.bound, table.cost, color=_LIGHT_BLUE, lw=5, label="down to the bound")
    ax.plot(table.cost, rows, "o", color=COLOURS[0], label="cost")
    for row in rows[table.cost.isna()]:
        ax.annotate(
            table.status.iloc[row], (0.5, row), xycoords=ax.get_yaxis_transform(), ha="center", va="center"
        )
    ax.set_yticks(
        rows, [literal(", ".join(str(table[factor].iloc[row]) for factor in factors)) for row in rows]
    )
    ax.set(xlabel="cost", ylabel=", ".join(factors).replace("_", " "), ylim=(max(1, len(table)) - 0.5, -0.5))
    ax.xaxis.set(major_formatter=_THOUSANDS, major_locator=MaxNLocator(4))
    ax.grid(axis="y", color="0.92")
    return _finish(ax)


def plot_front(label: str, table: DataFrame, ax: Axes | None = None) -> Axes:
    """Solid steps join points between which no other lies."""
    ax = axes(ax)
    table = table.dropna(subset="build")
    figures = table.iloc[:, 0].to_numpy()
    costs = table.build.to_numpy()
    for point, is_complete in enumerate(table.complete.iloc[:-1]):
        dashes = "-" if is_complete else ":"
        ax.step(
            figures[point : point + 2], costs[point : point + 2], where="pre", color="0.6", lw=0.9, ls=dashes
        )
    if not table.complete.iloc[:-1].all():
        ax.plot([], [], ":", color="0.6", label="more points may lie between")
    for is_proved, face, name in (
        (True, COLOURS[0], "proved"),
        (False, "white", "not proved, with its bound"),
    ):
        rows = (table.proved == is_proved).to_numpy()
        if rows.any():
            ax.vlines(figures[rows], table.bound[rows], costs[rows], color=_LIGHT_BLUE, lw=2)
            ax.plot(figures[rows], costs[rows], "o", ms=5, color=COLOURS[0], mfc=face, label=name)
    ax.set(xlabel=label, ylabel="cost to build")
    ax.xaxis.set(major_formatter=_THOUSANDS, major_locator=MaxNLocator(4, integer=figures.dtype.kind == "i"))
    ax.yaxis.set_major_formatter(_THOUSANDS)
    return _finish(ax)


def plot_envelope(factor: str, table: DataFrame, ax: Axes | None = None) -> Axes:
    """The least cost over a factor's range, with a colour for each layout and a mark where it changes."""
    ax = axes(ax)
    for place, row in enumerate(table.itertuples()):
        dashes = "-" if row.proved else ":"
        ax.plot([row.low, row.high], [row.cost_low, row.cost_high], ls=dashes, lw=2, color=COLOURS[place % 2])
    if len(table) > 1:
        ax.plot(table.low[1:], table.cost_low[1:], "o", ms=4, color="0.2", label="the best layout changes")
    if not table.proved.all():
        ax.plot([], [], ":", color="0.4", label="not proved")
    ax.set(xlabel=literal(factor), ylabel="least cost")
    ax.yaxis.set_major_formatter(_THOUSANDS)
    return _finish(ax) if ax.get_legend_handles_labels()[1] else ax


def plot_payback(elapsed: Floats, table: DataFrame, ax: Axes | None = None) -> Axes:
    """What the layout that is cheapest to own has saved, year by year."""
    ax = axes(ax)
    first = table.iloc[0]
    last = table.iloc[-1]
    ax.axhline(0, color="0.6", lw=0.8)
    saved = first.build - last.build + (first.losses - last.losses) * elapsed
    ax.plot(saved, "o-", ms=3, color=COLOURS[0], label=f"cheapest {last.cheapest}")
    for year in table.payback_year.dropna():
        ax.axvline(year, color=COLOURS[1], ls="--", lw=1, label=f"paid back in year {year}")
    ax.set(xlabel="year", ylabel="saved against the cheapest build\n(present value)")
    ax.yaxis.set_major_formatter(_THOUSANDS)
    return _finish(ax)


def plot_topologies(rate: float, table: DataFrame, ax: Axes | None = None) -> Axes:
    """Each layout's cost as the failure rate grows, and where rings begin to pay."""
    ax = axes(ax)
    pays = table.pays_from.dropna()
    in_sight = [_ROOM * paying_rate for paying_rate in pays if paying_rate < _HOPELESS * rate]
    rates = np.array([0, max([2 * rate, *in_sight])])
    for position, row in enumerate(table.dropna(subset="cost").itertuples()):
        costs = row.cost + row.lost_value * (rates / rate - 1)
        ax.plot(rates, costs, label=row.topology, **series_style(position))
        if row.pays_from <= rates[1]:
            ax.plot(row.pays_from, np.interp(row.pays_from, rates, costs), "o", color=COLOURS[position])
    ax.axvline(rate, color="0.6", lw=0.8, label="the rate given")
    ax.set(xlabel="failures per km and year", ylabel="cost over the farm's life", xlim=rates)
    ax.xaxis.set(major_formatter=_PLAIN, major_locator=MaxNLocator(4))
    ax.yaxis.set_major_formatter(_THOUSANDS)
    return _finish(ax)


def plot_profile(
    ratios: Mapping[str, Sequence[float]], label: str, ax: Axes | None = None, in_percent: bool = False
) -> Axes:
    """The share of each method's runs within a ratio of the best. Failures keep a curve below 100%."""
    ax = axes(ax)
    shown = {
        name: np.sort(100 * (np.array(method_ratios) - 1) if in_percent else method_ratios)
        for name, method_ratios in ratios.items()
    }
    least = 0 if in_percent else 1
    finite = [ratio for method_ratios in shown.values() for ratio in method_ratios if ratio < math.inf]
    most = max(_ROOM * max(finite, default=0), _LINEAR_BELOW if in_percent else 2)
    for position, (name, method_ratios) in enumerate(shown.items()):
        reached = method_ratios[np.isfinite(method_ratios)]
        shares = 100 * np.append(np.arange(len(reached) + 1), len(reached)) / len(method_ratios)
        ax.step([least, *reached, most], shares, where="post", label=literal(name), **series_style(position))
    if in_percent:
        ax.set_xscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    else:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
    ax.set(xlabel=label, ylabel="share of runs (%)", xlim=(least, most), ylim=(-2, 102))
    return _finish(ax)


def plot_progress(
    runs: Mapping[str, Sequence[Sequence[tuple[float, float]]]], until: float, ax: Axes | None = None
) -> Axes:
    """Each method's mean primal gap over time. A run is a list of (seconds, gap), and at 100% before that."""
    ax = axes(ax)
    first = min((steps[0][0] for traces in runs.values() for steps in traces if steps), default=until / 100)
    times = np.geomspace(max(first, _EARLIEST) / _LEAD, max(until, first * 2), _TIME_POINTS)
    for position, (name, traces) in enumerate(runs.items()):
        gaps = [
            np.array([1, *(gap for _, gap in steps)])[
                np.searchsorted([seconds for seconds, _ in steps], times)
            ]
            for steps in traces
        ]
        ax.plot(times, 100 * np.mean(gaps, axis=0), label=literal(name), **series_style(position))
    ax.set_yscale("symlog", linthresh=_LINEAR_BELOW, linscale=0.5)
    ax.set(xscale="log", xlabel="seconds", ylabel="mean gap to the best known (%)", ylim=_GAP_LIMITS)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set(major_formatter=_PLAIN, minor_formatter=NullFormatter())
    return _finish(ax)


def in_panels(draw: Callable[..., Axes], count: int) -> Axes:
    """Draw a curve for each of ``count`` methods, for a file. Many go in panels, with the others in grey."""
    if count <= _MOST_CURVES:
        return draw(ax=file_axes())
    panels = math.ceil(count / _CURVES_A_PANEL)
    columns = min(panels, 2)
    rows = math.ceil(panels / columns)
    figure = Figure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    for panel, shown in enumerate(np.array_split(np.arange(count), panels)):
        ax = draw(ax=figure.add_subplot(rows, columns, panel + 1))
        for position, line in enumerate(ax.lines):
            if position in shown:
                line.set(**series_style(position - shown[0]), zorder=3)
            else:
                line.set(color="0.85", linestyle="-", linewidth=0.8, label="_other")
        ax.legend(loc="lower left", bbox_to_anchor=(0, 1), frameon=False, fontsize=8)
    return ax


def _finish(ax: Axes) -> Axes:
    ax.spines[["top", "right"]].set_visible(False)
    count = len(ax.get_legend_handles_labels()[1])
    if not count:
        return ax
    ax.legend(
        loc="center left",
        bbox_to_anchor=(1, 0.5),
        frameon=False,
        fontsize=8 if count <= _MANY_ENTRIES else 6,
        ncols=1 + count // _ENTRIES_A_COLUMN,
    )
    return ax
