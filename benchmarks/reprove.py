"""Prove instances again with the turbines shuffled and the farm rotated. The costs must agree.

python benchmarks/reprove.py 06 28 --threads 2
"""

from harness import parser_with_data, print_header, print_row, solve
from speed import shuffled

import wfcr


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("instances", nargs="+")
    flags, passed_on = parser.parse_known_args()
    folder = flags.runs / "reprove"
    folder.mkdir(parents=True, exist_ok=True)
    print_header("instance", "status", "cost", "bound", "s")
    for name in flags.instances:
        wfcr.write_problem(shuffled(flags.data, name, 1), folder / f"{name}-farm.json")
        run = solve(
            [str(folder / f"{name}-farm.json"), "--time-limit", "3600", *passed_on], folder / f"{name}.json"
        )
        result = run.result
        print_row(
            name,
            result["status"],
            f"{result['cost']:,.2f}",
            f"{result['bound']:,.2f}",
            f"{run.wall_seconds:.0f}",
        )


if __name__ == "__main__":
    main()
