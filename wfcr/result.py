"""The result as users hold it: it saves, draws and describes itself."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wfcr.core import result as core
from wfcr.core.errors import InputError
from wfcr.io import result_file
from wfcr.io.summary import headline, summary

if TYPE_CHECKING:
    import networkx

PICTURES = ("png", "svg", "pdf")
FORMATS = ("json", *PICTURES, "html", "geojson", "csv", "xlsx", "yaml", "yml")


class Result(core.Result):
    """What `wfcr.solve` found: ``status``, ``cost``, ``bound``, ``gap``, ``links`` and more.

    In a notebook it shows its picture and its summary. ``docs/python.md`` lists every field.
    """

    def summary(self) -> str:
        return summary(self)

    def plot(self, ax: Any = None) -> Any:
        """Draw the layout, on ``ax`` or a new figure. Return the axes."""
        from wfcr.plotting.layout import plot_layout

        return plot_layout(self, ax)

    def to_networkx(self) -> "networkx.DiGraph":
        """A graph of named nodes, whose edges point the way that power flows."""
        from wfcr.io.exports import to_graph

        return to_graph(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the format that the file's ending names: see ``docs/files.md``."""
        kind = output_format(path)
        if kind == "json":
            result_file.write_result(self, path)
        elif kind in PICTURES:
            from wfcr.plotting.layout import save_picture

            save_picture(self, path)
        elif kind == "html":
            from wfcr.plotting.report import write_report

            write_report(self, path)
        else:
            from wfcr.io.exports import WRITERS

            if self.layout is None:
                raise InputError(f"{path}: the result holds no layout to export")
            WRITERS[kind](self, path)

    def __repr__(self) -> str:
        return f"<Result of {self.method}: {headline(self)}>"

    def _repr_html_(self) -> str:
        from wfcr.plotting.layout import layout_html

        return layout_html(self, self.summary())


def read_result(path: str | os.PathLike[str]) -> Result:
    """Open a result file. Its figures are taken as written; `wfcr check` tests them."""
    return Result(**vars(result_file.read_result(path)))


def output_format(path: str | os.PathLike[str]) -> str:
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: the file's ending must name a format: {', '.join(FORMATS)}")
    return kind
