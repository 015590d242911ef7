"""What every study returns."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from wfcr.core.support.documents import Document
from wfcr.core.support.text import printable
from wfcr.io.write.summary import amount_among, percent
from wfcr.result import Result
from wfcr.studies.questions.series import Series, is_proved

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

Drawing = Callable[["pandas.DataFrame", "Axes | None"], "Axes"]
_SIZE = (6.4, 3.4)  # of a picture, in inches
_AMOUNTS = (
    "cost bound above_cheapest length build losses lifetime lost_energy lost_value price least_price "
    "cost_low cost_high"
)
_STYLES: dict[str, Callable[[float], str]] = {
    "gap": percent,
    "seconds": "{:.1f}".format,
    "pays_from": "{:.2g}".format,
    **dict.fromkeys(("low", "high", "at"), "{:.6g}".format),
}


@dataclass(frozen=True, eq=False)
class Study:
    """What a study found. A notebook shows its plot and its table.

    Attributes:
        table: A pandas table with a row for each case.
        results: Each row's result.
    """

    table: "pandas.DataFrame"
    results: list[Result]
    _draw: Drawing
    _interrupted: bool = False
    _size: tuple[float, float] = _SIZE

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the table, and return the axes.

        Args:
            ax: Matplotlib axes; by default those of a new figure.
        """
        return self._draw(self.table, ax)

    def __repr__(self) -> str:
        if len(self.table):
            return str(self._shown().to_string(index=False))
        return "no case was solved"

    def _repr_html_(self) -> str:
        from wfcr.plotting.style import file_axes, notebook_html

        shown = self._shown()
        table = shown.map(str).map(printable).rename(columns=printable).to_html(index=False, border=0)
        unbroken = table.replace("<table ", '<table style="white-space: nowrap; table-layout: auto" ', 1)
        return notebook_html(self.plot(file_axes(self._size)), unbroken)

    def _shown(self) -> "pandas.DataFrame":
        shown = self.table.astype(object).where(self.table.notna(), "-")
        for column in self.table.select_dtypes("float").columns.intersection([*_STYLES, *_AMOUNTS.split()]):
            style = _STYLES.get(column) or amount_among(self.table[column])
            shown[column] = [_figure(value, style) for value in self.table[column]]
        return shown


def study_from(
    series: Series,
    table: "pandas.DataFrame",
    results: list[Result],
    draw: Drawing,
    size: tuple[float, float] = _SIZE,
) -> Study:
    """The study of a series that has ended. ``results`` are those of the rows, as they were solved."""
    files = [series.file_of(result) for result in results]
    if any(files):
        table["file"] = files
    return Study(table, list(map(series.trusted, results)), draw, series.interrupted, size)


def _figure(value: float, style: Callable[[float], str]) -> str:
    if math.isnan(value):
        return "-"
    return "inf" if math.isinf(value) else style(value)


def outcomes(results: Sequence[Result]) -> Document:
    """The columns that say what each case costs, and how sure that is."""
    columns: Document = {"status": [result.status for result in results]}
    for name in ("cost", "bound", "gap"):
        columns[name] = np.array([getattr(result, name) for result in results], dtype=float)
    return columns


def proofs(results: Sequence[Result]) -> np.ndarray:
    """For each result, whether it is proved."""
    return np.array([is_proved(result) for result in results], dtype=bool)


def length_of(result: Result) -> float:
    """A layout's metres of cable; NaN without a layout."""
    return math.fsum(link.length for link in result.links) if result.links else math.nan


def feeders_of(result: Result) -> int:
    """The number of a layout's feeders."""
    return sum(link.target in result.problem.substation_names for link in result.links)
