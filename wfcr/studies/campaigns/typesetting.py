"""A campaign's tables as rows of text."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from wfcr.core.support.documents import Document
from wfcr.io.write.summary import amount
from wfcr.studies.campaigns.measures import COUNTS, FIGURES, rules
from wfcr.studies.campaigns.tables import MEAN, SPREAD

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_FORMS = {
    "excess": ".2%", "gap": ".2%", "seconds": ".1f", "seconds_ratio": ".2f", "nodes": ",.0f",
    "nodes_ratio": ".2f", "root_gap": ".2%", "gap_closed": ".1%", "primal_integral": ".2f",
}  # fmt: skip
RATIO = "ratio"
_HEADINGS = {"gap": "final gap", "seconds_ratio": RATIO, "nodes_ratio": RATIO, "gap_closed": "closed"}
_NOT_FIGURES = ("instance", "method", "instances", "runs", "missing", *COUNTS)
_NEEDS_NO_DECIMALS = 10_000


class WordedTable(NamedTuple):
    """A table in words. Its top row is the header, the last are ``totals``, and ``names`` counts columns."""

    rows: list[list[str]]
    names: int = 1
    totals: int = 0
    note: str = ""


def texts_of(tables: "dict[str, DataFrame]") -> dict[str, WordedTable]:
    """Each table as rows of text."""
    return {
        "instances": _instances(tables["instances"]),
        "methods": _methods(tables["methods"]),
        "proved": _proved(tables["proved"]),
        "excess": _excess(tables["excess"]),
        "tests": _tests(tables["tests"]),
    }


def overview(tables: "dict[str, DataFrame]", best_known: dict[str, float | None]) -> WordedTable:
    """Each method's excess on each instance. Its totals are those of the table of methods."""
    methods = tables["methods"].set_index("method")
    runs = tables["instances"].set_index(["instance", "method"])
    labels = list(runs[runs.runs > 0].index.unique("method"))
    rows = [["instance", "best known", *labels]]
    for instance, cost in best_known.items():
        rows.append([instance, amount(cost), *(_excess_cell(runs.loc[instance, label]) for label in labels)])
    are_common = (runs.runs.unstack()[labels] > 0).all(axis=1)
    worst = runs.excess.unstack()[are_common].max()
    totals: dict[str, Callable[[str], str]] = {
        "mean": lambda label: _figure(methods.excess[label], _FORMS["excess"]),
        "worst": lambda label: _figure(worst[label], _FORMS["excess"]),
        "final gap": lambda label: _figure(methods.gap[label], _FORMS["gap"]),
        "proved": lambda label: f"{methods.proved[label]}/{methods.runs[label]}",
        "seconds": lambda label: _figure(methods.seconds[label], _FORMS["seconds"]),
    }
    for name, total in totals.items():
        rows.append([name, "", *(total(label) if label in methods.index else "-" for label in labels)])
    return WordedTable(rows, totals=len(totals), note=rules("excess", "runs", "gap", "seconds", "means"))


def _excess_cell(row: "Series") -> str:
    remarks = _remarks(row, "no_layout", "failed")
    if not math.isnan(row["excess"]):
        return _figure(row["excess"], _FORMS["excess"]) + (f" ({remarks})" if remarks else "")
    if not row["runs"]:
        return "missing"
    kinds = [name.replace("_", " ") for name in ("no_layout", "failed") if row[name]]
    return ", ".join(kinds) or "infeasible"


def _remarks(row: "Series | Document", *counts: str) -> str:
    return ", ".join(f"{row[name]:.0f} {name.replace('_', ' ')}" for name in counts if row[name])


def _figure(value: float, form: str) -> str:
    if math.isnan(value):
        return "-"
    return "none" if math.isinf(value) else format(value, form)


def _forms_of(table: "DataFrame") -> dict[str, str]:
    """By column. A user's statistic gets decimals if it needs them."""
    names = [name for name in table if name not in _NOT_FIGURES and not name.endswith("_sd")]
    return {name: _FORMS.get(name) or (",.0f" if _looks_whole(table[name]) else ",.2f") for name in names}


def _looks_whole(values: "Series") -> bool:
    known = values.dropna()
    return bool((known.abs() >= _NEEDS_NO_DECIMALS).all() or (known == known.round()).all())


def _heading(name: str) -> str:
    return _HEADINGS.get(name) or (name.replace("_", " ") if name in FIGURES else name)


def _instances(table: "DataFrame") -> WordedTable:
    forms = _forms_of(table.drop(columns=["excess", "gap_closed"]))
    forms["bound"] = forms["cost"]
    rows = [["instance", "method", "proved", *map(_heading, forms)]]
    for row in table.to_dict("records"):
        remarks = _remarks(row, "no_layout", "failed", "missing")
        proved = f"{row['proved']}/{row['runs']}" + (f" ({remarks})" if remarks else "")
        cells = []
        for name, form in forms.items():
            has_spread = name in SPREAD and row[f"{name}_sd"] >= 0
            cells.append(_figure(row[name], form) + (f" ± {row[f'{name}_sd']:{form}}" if has_spread else ""))
        rows.append([row["instance"], row["method"], proved if row["runs"] else "missing", *cells])
    counting = rules("runs", "gap", "seconds", "nodes", "means")
    return WordedTable(rows, names=2, note=f"With several seeds, ± is the standard deviation. {counting}")


def _methods(table: "DataFrame") -> WordedTable:
    forms = _forms_of(table)
    rows = [["method", "proved", "no layout", "failed", *map(_heading, forms)]]
    for row in table.to_dict("records"):
        counts = f"{row['proved']}/{row['runs']}", str(row["no_layout"]), str(row["failed"])
        rows.append([row["method"], *counts, *(_figure(row[name], form) for name, form in forms.items())])
    note = (
        f"Over the {max(table.instances, default=0)} instance(s) that all methods have, but nodes over those "
        f"that all proved. Ratios are to {table.attrs['baseline']}. "
    )
    return WordedTable(
        rows, note=note + rules("runs", "excess", "gap", "seconds", "means", "root_gap", "primal_integral")
    )


def _proved(table: "DataFrame") -> WordedTable:
    forms = _forms_of(table)
    rows = [["method", *map(_heading, forms)]]
    for row in table.to_dict("records"):
        rows.append([row["method"], *(_figure(row[name], form) for name, form in forms.items())])
    note = (
        f"Over the {max(table.instances, default=0)} instance(s) that all these methods proved with every "
        f"seed; a method that proved none is left out. Ratios are to {table.attrs['baseline']}. "
    )
    return WordedTable(rows, note=note + rules("means", "root_gap", "primal_integral"))


def _excess(table: "DataFrame") -> WordedTable:
    times = [f"{seconds:g} s" if seconds < math.inf else "end" for seconds in table.columns[2:]]
    rows = [["instance", "method", *times]]
    for instance, method, *shares in table.itertuples(index=False):
        rows.append([instance, method, *(_figure(share, ".2%") for share in shares)])
    note = "The cost over the best known. None: some run had no layout yet."
    return WordedTable(rows, names=2, totals=int((table.instance == MEAN).sum()), note=note)


def _tests(table: "DataFrame") -> WordedTable:
    rows = [[name.replace("_", " ") for name in table.columns[:-1]] + ["p, Holm"]]
    for *words, p_value, corrected in table.itertuples(index=False):
        rows.append([*map(str, words), f"{p_value:.3g}", f"{corrected:.3g}"])
    note = (
        "Wilcoxon's signed-rank test, exact and two-sided, by instance; ties are left out. Costs are "
        "compared by their gaps to the best known, of 100% without a layout, and seconds by their shifted "
        "logarithms. "
    )
    return WordedTable(rows, names=3, note=note + rules("seconds", "primal_integral"))
