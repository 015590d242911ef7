"""Capacitated spanning trees from OR-Library, as an outside test: link lengths, and crossings allowed.

python benchmarks/spanning_trees.py --on 80
python benchmarks/spanning_trees.py --on 120,160 --time-limit 3600 --threads 2
"""

import csv

import numpy as np
from harness import data_file, parser_with_data, print_header, print_row

import wfcr


def places(lengths: np.ndarray) -> np.ndarray:
    """Points whose distances resemble the matrix. They only guide the search for layouts."""
    centring = np.eye(len(lengths)) - 1 / len(lengths)
    values, vectors = np.linalg.eigh(-centring @ lengths**2 @ centring / 2)
    return vectors[:, -2:] * np.sqrt(values[-2:]) + np.random.default_rng(0).normal(
        0, 0.01, (len(lengths), 2)
    )


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--on", default="80", help="parts of the names, such as te80-1/10, with commas")
    parser.add_argument("--time-limit", type=float, default=300)
    parser.add_argument("--threads", type=int, default=1)
    flags = parser.parse_args()
    folder = data_file(flags.data, "cmst")
    print_header("instance", "capacity", "published", "cost", "bound", "status", "s")
    with open(folder / "reference.csv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        if any(part in f"{row['instance']}/{row['capacity']}" for part in flags.on.split(",")):
            lengths = np.loadtxt(folder / f"{row['instance']}.txt")
            points = places(lengths)
            cables = [(int(row["capacity"]), 1)]
            problem = wfcr.Problem(points[:-1], points[-1:], cables, link_lengths=lengths, crossing_price=0)
            result = wfcr.solve(problem, time_limit=flags.time_limit, threads=flags.threads, gap=0)
            assert result.bound <= int(row["best_known"])
            figures = f"{result.cost:g}", f"{result.bound:g}", result.status, f"{result.seconds:.1f}"
            print_row(row["instance"], row["capacity"], row["best_known"], *figures)


if __name__ == "__main__":
    main()
