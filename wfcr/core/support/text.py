"""Users' text, made safe to show."""

import os
import re
import unicodedata
from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from rich.box import Box

_NEVER_WRAPPED = 100_000  # letters in a line
_JOINERS = "\u200c\u200d\u00ad"  # some scripts spell with them

_FOLDERS = re.compile(r"""(?<![\w.:/\\])(?:[A-Za-z]:)?[/\\](?:[^\s/\\:'"]+[/\\])+""")


def printable(text: str) -> str:
    """The text, with escapes for the control characters that a terminal would obey. Any space stays.

    >>> printable("A\\u00a01\\x1b") == "A\\u00a01\\\\x1b"
    True
    """
    return "".join(char if _is_harmless(char) else repr(char)[1:-1] for char in text)


def _is_harmless(char: str) -> bool:
    return char.isprintable() or char in f"\n{_JOINERS}" or unicodedata.category(char) in ("Zs", "Co")


def without_folders(text: str) -> str:
    """A message that is fit to share: of each absolute path in it, only the file's name stays.

    >>> without_folders("/home/jane/runs/proof: can't be written; 3 km/h")
    "proof: can't be written; 3 km/h"
    """
    for folder in (os.getcwd(), os.path.expanduser("~")):  # these may have blanks
        if len(folder) > len(os.sep):
            text = text.replace(folder + os.sep, f"{os.sep}folder{os.sep}")
    return _FOLDERS.sub("", text)


def plural(noun: str, count: int) -> str:
    """The noun as it stands after this count. It has a regular plural."""
    return noun if count == 1 else f"{noun}s"


def counted(count: int, noun: str) -> str:
    """A count with its noun.

    >>> counted(1, "feeder"), counted(1200, "link")
    ('1 feeder', '1200 links')
    """
    return f"{count} {plural(noun, count)}"


def first_few(words: Sequence[str], most: int, separator: str = ", ") -> str:
    """The words, with dots for those that are too many.

    >>> first_few(["a", "b", "c"], 2)
    'a, b, ...'
    """
    shown = [*words[:most], "..."] if len(words) > most else words
    return separator.join(shown)


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """The lines of a table: its first column to the left, the others to the right."""
    return _table_lines(rows, left_columns=1, box=None)


def markdown_lines(rows: Sequence[Sequence[str]], left_columns: int) -> list[str]:
    """The lines of a table in Markdown. The first row is its header."""
    from rich.box import MARKDOWN

    header, rule, *body = _table_lines(rows, left_columns, MARKDOWN)
    dashes = rule.strip("|").split("|")
    dashes[left_columns:] = [column[1:] + ":" for column in dashes[left_columns:]]
    return [header, f"|{'|'.join(dashes)}|", *body]


def _table_lines(rows: Sequence[Sequence[str]], left_columns: int, box: "Box | None") -> list[str]:
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    header, *body = ([Text(printable(cell)) for cell in row] for row in rows)
    columns = [
        Column(heading, justify="left" if place < left_columns else "right")
        for place, heading in enumerate(header)
    ]
    table = Table(*columns, box=box, pad_edge=box is not None)
    for row in body:
        table.add_row(*row)
    rendered = Console(width=_NEVER_WRAPPED).render_lines(table, pad=False)
    lines = ["".join(segment.text for segment in line).rstrip() for line in rendered]
    return lines if box is None else lines[1:-1]  # a box has a blank edge above and below
