"""Users' text, made safe to show."""

import os
import re
import unicodedata
from collections.abc import Sequence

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
    from rich.console import Console
    from rich.table import Column, Table
    from rich.text import Text

    columns = [Column(), *(Column(justify="right") for _ in rows[0][1:])]
    table = Table(*columns, box=None, show_header=False, pad_edge=False)
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    lines = Console(width=_NEVER_WRAPPED).render_lines(table, pad=False)
    return ["".join(segment.text for segment in line).rstrip() for line in lines]
