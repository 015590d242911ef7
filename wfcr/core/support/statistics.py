"""What a method counted, as a plain mapping that prints as a table."""

from collections.abc import Mapping

from wfcr.core.support.documents import Json
from wfcr.core.support.text import aligned, first_few, printable

_LABELS = ("kind", "optional", "outside")
_LONGEST_LIST = 12


class Statistics(dict[str, Json]):
    """Single figures, lists with one for each round, and tables, which map a name to its figures.

    >>> print(Statistics(nodes=3, plugins={"stars": {"calls": 2, "seconds": 0.25}}))
    nodes  3
    <BLANKLINE>
    plugins  calls  seconds
    stars        2     0.25
    """

    def __str__(self) -> str:
        single = [[name, _shown(value)] for name, value in self.items() if not _is_table(value)]
        blocks = [single, *(_table_rows(name, value) for name, value in self.items() if _is_table(value))]
        return printable("\n\n".join("\n".join(aligned(rows)) for rows in blocks if rows))

    __repr__ = __str__

    def outside_names(self) -> list[str]:
        """The user's own plug-ins."""
        return [name for name, counts in self.get("plugins", {}).items() if counts.get("outside")]

    def flat(self) -> dict[str, Json]:
        """The figures under names such as ``stars.calls``, for a row of a table."""
        figures = {name: value for name, value in self.items() if not isinstance(value, Mapping | list)}
        for table in filter(_is_table, self.values()):
            for part, counts in table.items():
                figures |= {f"{part}.{name}": value for name, value in counts.items() if name not in _LABELS}
        return figures


def _is_table(value: object) -> bool:
    return isinstance(value, Mapping)


def _table_rows(title: str, table: Mapping[str, Mapping[str, Json]]) -> list[list[str]]:
    """A part that was never called is left out."""
    used = {name: counts for name, counts in table.items() if counts.get("calls", 1)}
    columns = list(dict.fromkeys(key for counts in used.values() for key in counts if key not in _LABELS[1:]))
    rows = [[name, *(_shown(counts.get(key, "")) for key in columns)] for name, counts in used.items()]
    return [[title, *columns], *rows] if rows else []


def _shown(value: object) -> str:
    if isinstance(value, list):
        return first_few(list(map(_shown, value)), _LONGEST_LIST, " ")
    if isinstance(value, float):
        return f"{value:,.2f}"
    if type(value) is int:
        return f"{value:,}"
    return "-" if value is None else str(value)
