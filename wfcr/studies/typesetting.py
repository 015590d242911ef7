"""A campaign's tables as rows of text, and those as Markdown and LaTeX."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from wfcr.studies.tables import MEAN, SHIFTS

_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "*": "{*}"}
_LATEX |= {char: f"\\{char}" for char in "&%$#_{}"} | {"±": r"$\pm$"}


class Text(NamedTuple):
    """The first of the ``rows`` is the header, and the last are ``totals``. ``names`` counts columns."""

    rows: list[list[str]]
    names: int = 1
    totals: int = 0
    note: str = ""


def texts_of(tables: dict[str, Any]) -> dict[str, Text]:
    writers = {"instances": _instances, "methods": _methods, "excess": _excess, "tests": _tests}
    return {name: writers[name](table) for name, table in tables.items()}


def _figure(value: float, form: str) -> str:
    return "-" if math.isnan(value) else "none" if math.isinf(value) else format(value, form)


def _instances(table: Any) -> Text:
    cost = ",.0f" if table.cost.min() >= 10_000 else ",.2f"
    forms = {"cost": cost, "bound": cost, "gap": ".2%", "seconds": ".1f", "nodes": ",.0f"}
    rows = [["instance", "method", "proved", "cost", "bound", "final gap", "seconds", "nodes"]]
    for row in table.to_dict("records"):
        remarks = [f"{row[what]} {what}" for what in ("failed", "missing") if row[what]]
        proved = f"{row['proved']}/{row['runs']}" + (f" ({', '.join(remarks)})" if remarks else "")
        cells = [
            _figure(row[name], form) + (f" ± {row[f'{name}_sd']:{form}}" if row[f"{name}_sd"] >= 0 else "")
            for name, form in forms.items()
        ]
        rows.append([row["instance"], row["method"], proved if row["runs"] else "missing", *cells])
    return Text(rows, 2, note="Means over the seeds, ± their standard deviation.")


def _methods(table: Any) -> Text:
    forms = {
        "excess": ".2%",
        "gap": ".2%",
        "seconds": ".1f",
        "nodes": ",.0f",
        "root_gap": ".2%",
        "primal_integral": ".2f",
    }
    rows = [
        [
            "method",
            "proved",
            "failed",
            "excess",
            "final gap",
            "seconds",
            "nodes",
            "root gap",
            "primal integral",
        ]
    ]
    for row in table.to_dict("records"):
        cells = (_figure(row[name], form) for name, form in forms.items())
        rows.append([row["method"], f"{row['proved']}/{row['runs']}", str(row["failed"]), *cells])
    note = (
        f"Over the instances that all methods have: {max(table.instances, default=0)}. Seconds and nodes are "
        f"geometric means, shifted by {SHIFTS['seconds']:g} and {SHIFTS['nodes']:g}."
    )
    return Text(rows, note=note)


def _excess(table: Any) -> Text:
    rows = [["instance", "method", *(f"{seconds:g} s" for seconds in table.columns[2:])]]
    for instance, method, *shares in table.itertuples(index=False):
        rows.append([instance, method, *(_figure(share, ".2%") for share in shares)])
    note = "The cost over the best known. None: some run had no layout yet."
    return Text(rows, 2, int((table.instance == MEAN).sum()), note)


def _tests(table: Any) -> Text:
    rows = [[name.replace("_", " ") for name in table.columns[:-1]] + ["p, Holm"]]
    for *words, p, corrected in table.itertuples(index=False):
        rows.append([*map(str, words), f"{p:.3g}", f"{corrected:.3g}"])
    return Text(rows, 3, note="Wilcoxon's signed-rank test, two-sided, by instance; ties are left out.")


def as_markdown(text: Text) -> str:
    def line(row: list[str]) -> str:
        return (
            "| "
            + " | ".join(_cells(row, lambda cell: re.sub(r"([\\|`*_<>\[\]&~$])", r"\\\1", cell)))
            + " |\n"
        )

    header, *body = text.rows
    rule = "|" + "---|" * text.names + "--:|" * (len(header) - text.names) + "\n"
    return line(header) + rule + "".join(map(line, body)) + (f"\n{text.note}\n" if text.note else "")


def as_latex(text: Text) -> str:
    lines = [
        " & ".join(_cells(row, lambda cell: "".join(_LATEX.get(char, char) for char in cell))) + r" \\"
        for row in text.rows
    ]
    if text.totals:
        lines.insert(-text.totals, r"\midrule")
    lines.insert(1, r"\midrule")
    columns = "l" * text.names + "r" * (len(text.rows[0]) - text.names)
    comments = [r"% needs \usepackage{booktabs}", *([f"% {text.note}"] if text.note else [])]
    opening = rf"\begin{{tabular}}{{{columns}}}"
    return "\n".join([*comments, opening, r"\toprule", *lines, r"\bottomrule", r"\end{tabular}", ""])


def _cells(row: list[str], escape: Callable[[str], str]) -> list[str]:
    return [escape(" ".join(cell.split())) for cell in row]
