"""Users' text, made safe to show."""

import os
import re
import unicodedata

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
