"""What all pictures share: colours, literal text and saving."""

import base64
import html
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from wfcr.core.support.text import printable
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import replacing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)))


def cable_colours(count: int) -> list[str]:
    """A colour for each of so many cable types."""
    if count <= 6:
        return list(COLOURS[:count])
    return [to_hex(colour) for colour in matplotlib.colormaps["viridis"](np.linspace(0.9, 0, count))]


def series_style(position: int) -> dict[str, Any]:
    """The colour and the dashes of a line in a chart."""
    return {
        "color": COLOURS[position % len(COLOURS)],
        "linestyle": DASHES[(position + position // 8 * 3) % 5],
    }


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics or as a hidden legend entry."""
    shown = printable(str(text)).replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


def axes(ax: Any = None, size: tuple[float, float] = (6.4, 4.2)) -> Any:
    """The given axes, or new ones that pyplot will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def file_axes(size: tuple[float, float] = (6.4, 4.2)) -> Any:
    """Axes for a file: they need no screen, and pyplot does not know of them."""
    return Figure(figsize=size, layout="constrained").subplots()


def save_figure(ax: Any, path: FilePath) -> None:
    """Write a figure, whole or not at all."""
    # Publishers ask for TrueType rather than Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42}), replacing(path) as scratch:
        ax.figure.savefig(scratch, format=Path(path).suffix.lower()[1:], dpi=200, bbox_inches="tight")


def png_text(ax: Any) -> str:
    """The picture for a notebook, in base 64."""
    picture = io.BytesIO()
    ax.figure.savefig(picture, format="png", dpi=90, bbox_inches="tight")
    return base64.b64encode(picture.getvalue()).decode()


def notebook_html(ax: Axes, below: str) -> str:
    """``below`` is HTML. It scrolls sideways, so that no number is cut in two."""
    image = f'<img alt="The result as a picture" src="data:image/png;base64,{png_text(ax)}">'
    return f'<div>{image}<div style="overflow-x: auto">{below}</div></div>'


def text_html(text: str) -> str:
    """Plain text in HTML, escaped."""
    return f'<pre style="white-space: pre; word-break: normal">{html.escape(text)}</pre>'


def table_html(headings: Sequence[object], rows: Sequence[Sequence[object]]) -> str:
    """A table in HTML, with every cell escaped."""

    def line(tag: str, cells: Sequence[object]) -> str:
        texts = (html.escape(printable(str(cell))) for cell in cells)
        return (
            "<tr>" + "".join(f'<{tag} style="white-space: nowrap">{text}</{tag}>' for text in texts) + "</tr>"
        )

    body = "".join(line("td", row) for row in rows)
    head = line("th", headings)
    return f'<table style="table-layout: auto"><thead>{head}</thead><tbody>{body}</tbody></table>'
