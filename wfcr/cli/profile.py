"""wfcr profile"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from wfcr.core.support.errors import number
from wfcr.core.support.text import printable
from wfcr.io.write.files import make_folder, write_text
from wfcr.result import PICTURES
from wfcr.studies.campaigns import profiles
from wfcr.studies.campaigns.comparable import comparable, folder_of, read_records
from wfcr.studies.campaigns.markup import as_latex, as_markdown
from wfcr.studies.campaigns.store import Record
from wfcr.studies.campaigns.tables import tables_of
from wfcr.studies.campaigns.typesetting import overview, texts_of


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr profile`."""
    add = parser.add_argument
    add("campaign", nargs="+", metavar="CAMPAIGN", help=(
        "a campaign file, its folder of results or the results.csv in that; "
        "or a CSV of other software's runs, with the columns instance, method, cost and seconds"
    ))  # fmt: skip
    add("--out", metavar="FOLDER", help="default: the folder of results")
    add("--format", choices=PICTURES, action="append", help="of the pictures; default: pdf and png")
    add(
        "--within",
        type=float,
        default=1e-3,
        metavar="G",
        help="time runs until this near the best; default: 0.001",
    )
    add(
        "--statistic",
        action="append",
        default=[],
        metavar="NAME",
        help="a further column, such as stars.added",
    )
    add("--baseline", metavar="METHOD", help="to which ratios are taken; default: the first")
    add("--proof", action="store_true", help="time runs until their proof instead")
    add(
        "--times",
        type=_seconds,
        metavar="S,S",
        help="when to read the excess; default: a few up to the time limit",
    )


def _seconds(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"expected seconds such as 10,60,300, not {text!r}") from None


def execute(flags: argparse.Namespace) -> int:
    """Write a campaign's tables and profiles, and return the exit status."""
    records = read_records(flags.campaign)
    within = None if flags.proof else number(flags.within, "--within")
    tables = tables_of(records, flags.times, flags.statistic, flags.baseline)
    texts = {"table": overview(tables, {run.instance: run.best for run in records})} | texts_of(tables)
    out = make_folder(flags.out or folder_of(flags.campaign[0]))
    for name, text in texts.items():
        write_text(out / f"{name}.md", as_markdown(text))
        write_text(out / f"{name}.tex", as_latex(text))
    common = comparable(records)
    pictures = _draw(common, within, out, flags.format or ("pdf", "png")) if common else []
    print(printable(as_markdown(texts["table"])))
    print(printable(as_markdown(texts["methods"])))
    print(f"wrote {', '.join(texts)} (.md and .tex){''.join(f', {name}' for name in pictures)} in {out}")
    return 0


def _draw(records: list[Record], within: float | None, out: Path, endings: Sequence[str]) -> list[str]:
    from wfcr.plotting.studies import in_panels, plot_profile, plot_progress
    from wfcr.plotting.style import save_figure

    gaps = defaultdict(list)
    for record in records:
        if record.has_trace:
            gaps[record.label].append(record.primal_gaps)
    goal = "a proof" if within is None else f"within {100 * within:g}% of the best known"
    costs = profiles.cost_ratios(records)
    times = profiles.time_ratios(records, within)
    drawings = {
        "profile-cost": partial(plot_profile, costs, "cost above the best known (%)", in_percent=True),
        "profile-time": partial(plot_profile, times, f"time to {goal}, over the fastest"),
    }
    if gaps:
        limit = max(record.time_limit for record in records if record.has_trace)
        drawings["convergence"] = partial(plot_progress, gaps, limit)
    for name, draw in drawings.items():
        ax = in_panels(draw, len(gaps) if name == "convergence" else len(costs))
        for ending in endings:
            save_figure(ax, out / f"{name}.{ending}")
    return list(drawings)
