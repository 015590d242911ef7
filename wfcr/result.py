"""The result as users hold it: it saves, draws and describes itself."""

import importlib
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfcr.core.audit import audit, outdated_claim
from wfcr.core.errors import InputError, InputWarning
from wfcr.core.findings import Findings
from wfcr.io.read.result import read_findings
from wfcr.io.write.summary import headline, summary

if TYPE_CHECKING:
    import networkx

PICTURES = ("png", "svg", "pdf")
# By ending: the module and the function that write it. They are imported when asked for.
_WRITERS = {
    "json": "io.write.result:write_result",
    **dict.fromkeys(PICTURES, "plotting.layout:save_picture"),
    "html": "plotting.report:write_report",
    "geojson": "io.write.geojson:write_geojson",
    **dict.fromkeys(("csv", "xlsx"), "io.write.schedule:write_schedule"),
    **dict.fromkeys(("yaml", "yml"), "io.write.windio:write_windio"),
}
FORMATS = tuple(_WRITERS)


class Result(Findings):
    """What `wfcr.solve` found. In a notebook it shows its picture and its summary.

    Attributes:
        status: optimal, feasible, infeasible (proved) or unknown.
        cost: Of the layout; None if there is none.
        bound: A cost that no layout can beat; None unless it holds for the whole problem as posed.
        gap: (cost − bound) / cost.
        links: Each has ``source``, ``target``, ``load``, ``cable``, ``length``, ``cost`` and ``path``.
        layout: The same as a `wfcr.Layout`.
        cost_parts: The cost, split into cable, installation, losses and whatever else has a price.
        trace: Steps of ``seconds``, ``cost``, ``bound`` and the ``source`` that found the layout.
        seconds: The time that the job took.
        iterations: Those of the main method.
        interrupted: Whether Ctrl-C ended the run.
        message: Why there is no layout, or what else should be known.
        variables: The values of the variables that your own constraints brought, by name.
        faults: For a result from a file, what the check holds against it.
        problem: What was solved. With ``method``, ``options``, ``seed`` and ``versions`` it can be run again.
    """

    def summary(self) -> str:
        """The text that `wfcr solve` prints: the farm, the status and the bill of cables."""
        return summary(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the layout, and return the axes.

        Args:
            ax: Matplotlib axes; by default those of a new figure.
        """
        from wfcr.plotting.layout import plot_layout

        return plot_layout(self, ax)

    def to_networkx(self) -> "networkx.DiGraph":
        """A graph of named nodes, whose edges point the way that power flows."""
        from wfcr.io.write.graph import to_graph

        return to_graph(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file, whole or not at all.

        Args:
            path: Its ending names the format: .json (the result file), .png, .svg, .pdf, .html, .geojson,
                .csv or .xlsx (the schedule), or .yaml (windIO).
        """
        if (kind := output_format(path)) not in ("json", "html", *PICTURES) and self.layout is None:
            raise InputError(f"{path}: the result holds no layout to export")
        module, function = _WRITERS[kind].split(":")
        getattr(importlib.import_module(f"wfcr.{module}"), function)(self, path)

    def __repr__(self) -> str:
        return f"<Result of {self.method}: {headline(self)}>"

    def _repr_html_(self) -> str:
        from wfcr.plotting.layout import layout_html

        return layout_html(self, self.summary())


def read_result(path: str | os.PathLike[str]) -> Result:
    """Open a result file, with its figures as they were written.

    If the check rejects them, because the file was edited or a rule has been corrected since, a warning
    says so, ``faults`` lists why, and pictures and reports call the result invalid.

    Args:
        path: A file from ``out=`` or `Result.save`, of this release or any earlier one.
    """
    found = read_findings(path)
    faults = tuple(audit(found) if found.layout is not None else ())
    if faults:
        warnings.warn(f"{path} is invalid: {faults[0]}", InputWarning, stacklevel=2)
    elif doubt := outdated_claim(found):
        warnings.warn(f"{path}: {doubt}; solve it again", InputWarning, stacklevel=2)
    return Result(**vars(found) | {"faults": faults})


def output_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: the file's ending must name a format: {', '.join(FORMATS)}")
    return kind
