"""What all pictures share: colours, literal text and saving."""

import base64
import html
import io
from pathlib import Path
from typing import cast

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from wfcr.core.support.documents import Document
from wfcr.core.support.text import printable
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import replacing

# Okabe and Ito's colours, which stay apart for colour-blind readers.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#999999")
DASHES = ("-", "--", "-.", ":", (0, (6, 1, 1, 1, 1, 1)))
_DASH_SHIFT = 3  # once the colours repeat, so that their pairs with dashes do not
_CABLE_COLOURS = 6  # the others are for nodes and outlines
_LIGHTEST = 0.9  # of viridis; its yellow end is hard to see


def cable_colours(count: int) -> list[str]:
    """A colour for each of so many cable types."""
    if count <= _CABLE_COLOURS:
        return list(COLOURS[:count])
    return [to_hex(colour) for colour in matplotlib.colormaps["viridis"](np.linspace(_LIGHTEST, 0, count))]


def series_style(position: int) -> Document:
    """The colour and the dashes of a line in a chart."""
    return {
        "color": COLOURS[position % len(COLOURS)],
        "linestyle": DASHES[(position + position // len(COLOURS) * _DASH_SHIFT) % len(DASHES)],
    }


def literal(text: object) -> str:
    """Users' text, kept from being read as mathematics or as a hidden legend entry."""
    shown = printable(str(text)).replace("$", r"\$")
    return " " + shown if shown.startswith("_") else shown


def axes(ax: Axes | None = None, size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """The given axes, or new ones that pyplot will show."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=size, layout="constrained")[1]


def file_axes(size: tuple[float, float] = (6.4, 4.2)) -> Axes:
    """Axes for a file: they need no screen, and pyplot does not know of them."""
    return Figure(figsize=size, layout="constrained").subplots()


def figure_of(ax: Axes) -> Figure:
    """The figure that holds some axes."""
    return cast(Figure, ax.figure)


def save_figure(ax: Axes, path: FilePath) -> None:
    """Write a figure, whole or not at all."""
    # Publishers ask for TrueType rather than Type 3 fonts.
    with matplotlib.rc_context({"pdf.fonttype": 42}), replacing(path) as scratch:
        figure_of(ax).savefig(scratch, format=Path(path).suffix.lower()[1:], dpi=200, bbox_inches="tight")


def png_text(ax: Axes) -> str:
    """The picture for a notebook, in base 64."""
    picture = io.BytesIO()
    figure_of(ax).savefig(picture, format="png", dpi=90, bbox_inches="tight")
    return base64.b64encode(picture.getvalue()).decode()


def notebook_html(ax: Axes, below: str) -> str:
    """``below`` is HTML. It scrolls sideways, so that no number is cut in two."""
    image = f'<img alt="The result as a picture" src="data:image/png;base64,{png_text(ax)}">'
    return f'<div>{image}<div style="overflow-x: auto">{below}</div></div>'


def text_html(text: str) -> str:
    """Plain text in HTML, escaped."""
    return f'<pre style="white-space: pre; word-break: normal">{html.escape(text)}</pre>'
