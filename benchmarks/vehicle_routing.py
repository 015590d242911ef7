"""CVRP instances with unit demands, as rings: a route is two strings of half its capacity, and may cross.

python benchmarks/vehicle_routing.py --on X-n157-k13,X-n181-k23
"""

import csv
import math
from pathlib import Path

import numpy as np
from harness import data_file, parser_with_data, print_header, print_row, solve

import wfcr


def as_rings(path: Path, capacity: int) -> wfcr.Problem:
    rows = path.read_text().split("NODE_COORD_SECTION")[1].split("DEMAND_SECTION")[0].split()
    nodes = np.roll(np.array(rows, dtype=float).reshape(-1, 3)[:, 1:], -1, axis=0)
    lengths = np.linalg.norm(nodes[:, None] - nodes, axis=2).round()
    rules = {"topology": "ring", "crossing_price": 0, "link_lengths": lengths}
    return wfcr.Problem(nodes[:-1], nodes[-1:], [(capacity // 2, 1)], **rules)


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--on", default="X-n157-k13,X-n181-k23")
    parser.add_argument("--time-limit", default="120")
    flags = parser.parse_args()
    folder = data_file(flags.data, "cvrp")
    runs = flags.runs / "vehicle-routing"
    runs.mkdir(parents=True, exist_ok=True)
    with open(folder / "reference.csv", encoding="utf-8") as file:
        known = {row["name"]: row for row in csv.DictReader(file)}
    print_header("instance", "status", "over the optimum", "gap", "s")
    for name in flags.on.split(","):
        problem = as_rings(folder / f"{name}.vrp", int(known[name]["capacity"]))
        wfcr.write_problem(problem, farm := runs / f"{name}-farm.json")
        result = solve([str(farm), "--time-limit", flags.time_limit], runs / f"{name}.json").result
        excess = (result["cost"] or math.inf) / float(known[name]["best_known"]) - 1
        print_row(
            name, result["status"], f"{excess:.2%}", f"{result['gap'] or 0:.2%}", f"{result['seconds']:.0f}"
        )


if __name__ == "__main__":
    main()
