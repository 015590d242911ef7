"""wfcr profile"""

import argparse
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from wfcr.core.support.errors import number
from wfcr.core.support.text import printable
from wfcr.io.read.text.tables import TABLE_ENDINGS
from wfcr.io.write.files import make_folder, write_text
from wfcr.result import PICTURES
from wfcr.studies import profiles
from wfcr.studies.campaign import default_folder
from wfcr.studies.other_runs import joined, read_runs
from wfcr.studies.store import Record, Store


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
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
    add("--proof", action="store_true", help="time runs until their proof instead")


def execute(flags: argparse.Namespace) -> int:
    from wfcr.plotting.studies import plot_profile, plot_progress
    from wfcr.plotting.style import file_axes, save_figure

    folders, listed = zip(*map(_runs, map(Path, flags.campaign)), strict=True)
    folder, records = folders[0], joined([record for own in listed for record in own])
    within = None if flags.proof else number(flags.within, "--within")
    out, table = make_folder(flags.out or folder), profiles.gap_table(records)
    write_text(out / "table.md", profiles.as_markdown(table))
    write_text(out / "table.tex", profiles.as_latex(table))

    gaps = defaultdict(list)
    for record in records:
        gaps[record.label].append(record.primal_gaps)
    goal = "a proof" if within is None else f"within {100 * within:g}% of the best known"
    size = (6.4, 4.2) if len(gaps) <= 20 else (9.5, 5)
    pictures = {
        "profile-cost": plot_profile(
            profiles.cost_ratios(records), "cost above the best known (%)", file_axes(size), True
        ),
        "profile-time": plot_profile(
            profiles.time_ratios(records, within), f"time to {goal}, over the fastest", file_axes(size)
        ),
        "convergence": plot_progress(gaps, max(record.time_limit for record in records), file_axes(size)),
    }
    for name, ax in pictures.items():
        for ending in flags.format or ("pdf", "png"):
            save_figure(ax, out / f"{name}.{ending}")
    print(printable(profiles.as_markdown(table)))
    print(f"wrote table.md, table.tex, {', '.join(pictures)} in {out}")
    return 0


def _runs(given: Path) -> tuple[Path, list[Record]]:
    is_ours = given.name == "results.csv" and given.with_name("campaign.json").exists()
    if given.suffix.lower() in TABLE_ENDINGS and not is_ours:
        return given.parent, read_runs(given)
    folder = given.parent if is_ours else default_folder(given) if given.suffix == ".toml" else given
    return folder, Store(folder).records()
