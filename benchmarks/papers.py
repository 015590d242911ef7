"""Each paper's figure, beside its method as published and beside our default.

python benchmarks/papers.py cazzaro --on 07,16,01,20 --time-limit 10
python benchmarks/papers.py fischetti-pisinger --on 07,16,01 --time-limit 60
python benchmarks/papers.py fotedar
"""

import argparse
import math
import warnings

from harness import data_file, parser_with_data, print_header, print_row, reference

import wfcr

# Cazzaro, Fischetti and Fischetti (2019): each method's worst case, in % over the best known.
WORST = {"sweep": 8, "vns": 3, "tabu": 5, "genetic": 6, "annealing": 7.5}
# Fischetti and Pisinger (2018), table 7 at 60 s, in % over their best. On the others they had no layout.
AT_60_S = {"01": 1.74, "03": 0.38, "05": 2.04, "06": 1.86, "19": 0.92, "26": 0.48, "27": 2.03}
AT_60_S |= dict.fromkeys(("07", "08", "09", "10", "12", "13", "14", "15", "16", "17", "18"), 0.0)
# Fotedar on Walney 1, in metres by capacity: without the shape factor, and with it.
WALNEY = {6: (43_858, 42_580), 5: (44_444, 43_498), 4: (49_534, 48_396)}


def excess(flags: argparse.Namespace, name: str, method: str, paper: bool) -> float:
    row = reference()[name]
    problem = wfcr.read(data_file(flags.data, row["file"]), max_feeders=row["max_feeders"] or None)
    cost = wfcr.solve(problem, method, paper=paper, time_limit=flags.time_limit).cost
    return max(0, cost / float(row["best_known"]) - 1) if cost else math.inf


def shown(share: float) -> str:
    return "no layout" if share == math.inf else f"{share:.2%}"


def cazzaro(flags: argparse.Namespace, names: list[str]) -> None:
    print_header("method", "published worst", f"`--paper` on {', '.join(names)}", "default")
    for method, worst in WORST.items():
        both = (
            ", ".join(shown(excess(flags, name, method, paper)) for name in names) for paper in (True, False)
        )
        print_row(method, f"{worst}%", *both)


def fischetti_pisinger(flags: argparse.Namespace, names: list[str]) -> None:
    print_header("instance", "table 7", "`--paper`", "default", "`flow --paper` (table 6)")
    runs = ("fischetti-pisinger", True), ("fischetti-pisinger", False), ("flow", True)
    for name in names:
        print_row(
            name,
            shown(AT_60_S.get(name, math.inf) / 100),
            *(shown(excess(flags, name, *run)) for run in runs),
        )


def fotedar(flags: argparse.Namespace, names: list[str]) -> None:
    print_header("capacity", "method", "published", "`--paper`", "default")
    for capacity, (plain, shaped) in WALNEY.items():
        problem = wfcr.read(data_file(flags.data, "sites") / "Walney 1.yaml", capacity=capacity, bends=True)
        for label, published, method, options in (
            ("no shape factor", plain, "esau-williams", {"shape": 0}),
            ("best shape factor", shaped, "esau-williams", {}),
            ("multi-exchange", None, "multi-exchange", {}),
        ):
            costs = [wfcr.solve(problem, method, paper=paper, **options).cost for paper in (True, False)]
            print_row(capacity, label, *(f"{cost:,.0f}" if cost else "-" for cost in (published, *costs)))


def main() -> None:
    studies = {study.__name__.replace("_", "-"): study for study in (cazzaro, fischetti_pisinger, fotedar)}
    parser = parser_with_data(__doc__)
    parser.add_argument("paper", choices=studies)
    parser.add_argument("--on", default="07,16,01,20")
    parser.add_argument("--time-limit", type=float, default=60)
    flags = parser.parse_args()
    warnings.simplefilter("ignore", wfcr.InputWarning)
    studies[flags.paper](flags, flags.on.split(","))


if __name__ == "__main__":
    main()
