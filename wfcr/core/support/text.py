"""Users' text, made safe to show."""

import unicodedata

_JOINERS = "\u200c\u200d\u00ad"  # some scripts spell with them


def printable(text: str) -> str:
    """The text, with escapes for the control characters that a terminal would obey. Any space stays.

    >>> printable("A\\u00a01\\x1b") == "A\\u00a01\\\\x1b"
    True
    """
    return "".join(char if _is_harmless(char) else repr(char)[1:-1] for char in text)


def _is_harmless(char: str) -> bool:
    return char.isprintable() or char in f"\n{_JOINERS}" or unicodedata.category(char) in ("Zs", "Co")
