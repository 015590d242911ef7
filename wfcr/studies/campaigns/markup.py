"""A campaign's tables in Markdown and LaTeX."""

import re
from itertools import product

from wfcr.core.support.text import markdown_lines
from wfcr.studies.campaigns.typesetting import RATIO, WordedTable

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {char: f"\\{char}" for char in "&%$#_{}"} | {"±": r"$\pm$"}
_SHRUNK_TO_FIT = (
    r"\par\noindent\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
    r"\footnotesize\setlength{\tabcolsep}{3pt}%",
)
_ROWS_A_PAGE = 40
_LETTERS_A_LINE = 105  # in the smallest type that a paper would take
_LETTERS_OF_FIGURES = 60  # at least, beside long names
_COLUMN_GAP = 2  # letters


def as_markdown(table: WordedTable) -> str:
    """A table and its note in Markdown."""
    rows = [[_in_markdown(cell) for cell in row] for row in table.rows]
    lines = markdown_lines(rows, table.names)
    if table.note:
        lines += ["", _in_markdown(table.note)]
    return "\n".join(lines) + "\n"


def as_latex(table: WordedTable) -> str:
    """To ``\\input`` in a paper. A table that is too long or too wide for a page comes in parts."""
    import pandas

    header, *body = ([_in_latex(cell) for cell in row] for row in table.rows)
    first_total = len(body) - table.totals
    if table.totals and first_total % _ROWS_A_PAGE:
        body[first_total][0] = "\\midrule\n" + body[first_total][0]
    frame = pandas.DataFrame(body, columns=header)
    lines = [r"% needs \usepackage{booktabs, graphicx}"]
    for columns, first in product(_column_groups(table), range(0, max(1, len(body)), _ROWS_A_PAGE)):
        page = frame.iloc[first : first + _ROWS_A_PAGE, columns]
        alignment = "l" * table.names + "r" * (len(columns) - table.names)
        tabular = page.to_latex(index=False, column_format=alignment).rstrip()
        lines += [*_SHRUNK_TO_FIT, tabular + r"}\par\smallskip"]
    if table.note:
        lines.append(rf"{{\noindent\footnotesize {_in_latex(table.note)}\par}}")
    return "\n".join(lines) + "\n"


def _column_groups(table: WordedTable) -> list[list[int]]:
    """Each group fits a line, and begins with the columns of names. A ratio stays beside its figure."""
    widths = [max(map(len, column)) + _COLUMN_GAP for column in zip(*table.rows, strict=True)]
    names = list(range(table.names))
    groups = [names.copy()]
    line_width = max(_LETTERS_A_LINE, sum(widths[: table.names]) + _LETTERS_OF_FIGURES)
    for column in range(table.names, len(widths)):
        is_full = sum(widths[place] for place in groups[-1]) + widths[column] > line_width
        if is_full and groups[-1] != names and table.rows[0][column] != RATIO:
            groups.append(names.copy())
        groups[-1].append(column)
    return groups


def _in_latex(text: str) -> str:
    return "".join(_LATEX.get(char, char) for char in " ".join(text.split()))


def _in_markdown(text: str) -> str:
    return re.sub(r"([\\|`*_<>\[\]&~$])", r"\\\1", " ".join(text.split()))
