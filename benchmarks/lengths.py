"""The 141 published lengths of eleven sites: trees by length, within their borders, with bends.

python benchmarks/lengths.py --on horns,london

A length is matched if ours is within 0.1% of the shorter of the two published ones.
"""

import csv
from collections import Counter, defaultdict

from harness import data_file, parser_with_data, print_header, print_row, solve

TOLERANCE = 0.001


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--on", default="", help="only the sites whose names hold one of these, with commas")
    parser.add_argument("--time-limit", default="20")
    flags = parser.parse_args()
    folder = data_file(flags.data, "lengths")
    with open(folder / "published.csv", encoding="utf-8") as file:
        rows = [
            row for row in csv.DictReader(file) if any(part in row["site"] for part in flags.on.split(","))
        ]
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    excesses: dict[str, list[float]] = defaultdict(list)
    for row in rows:
        site = row["site"]
        rules = ["--capacity", row["capacity"], "--bends", "--time-limit", flags.time_limit]
        out = flags.runs / "lengths" / f"{site}-{row['capacity']}.json"
        result = solve([str(folder / f"{site}.csv"), *rules], out).result
        published = min(float(row[source]) for source in ("optiwindnet", "perez_rua") if row[source])
        excess = (result["cost"] or float("inf")) / published - 1
        verdict = "missed" if excess > TOLERANCE else "beaten" if excess < -TOLERANCE else "matched"
        for group in (site, "all"):
            counts[group][verdict] += 1
            counts[group]["proved"] += result["status"] == "optimal"
            excesses[group].append(excess)
    columns = "beaten", "matched", "missed", "proved"
    print_header("site", "lengths", *columns, "worst")
    for group in sorted(counts, key=lambda name: name == "all"):
        tally = [counts[group][column] for column in columns]
        print_row(group, len(excesses[group]), *tally, f"{max(excesses[group]):+.2%}")


if __name__ == "__main__":
    main()
