"""Time, gap and memory against size, on synthetic farms. Unknown flags go to `wfcr solve`.

python benchmarks/scaling.py nedlin-431 cazzaro-1000 --time-limit 300
"""

from harness import parser_with_data, print_header, print_row, solve

import wfcr


def farm(name: str) -> wfcr.Problem:
    style, turbines = name.split("-")
    if style == "nedlin":  # as many turbines to a substation as in her largest farm
        return wfcr.instances.nedlin(turbines=int(turbines), substations=max(1, round(int(turbines) / 14)))
    return wfcr.instances.cazzaro(int(turbines), substation="centre")


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("farms", nargs="+", metavar="STYLE-TURBINES")
    flags, passed_on = parser.parse_known_args()
    (folder := flags.runs / "scaling").mkdir(parents=True, exist_ok=True)
    print_header("farm", "substations", "first layout (s)", "status", "gap", "s", "MB")
    for name in flags.farms:
        wfcr.write_problem(problem := farm(name), folder / f"{name}-farm.json")
        run = solve([str(folder / f"{name}-farm.json"), *passed_on], folder / f"{name}.json")
        first = next(step["seconds"] for step in run.result["trace"] if step["cost"])
        figures = f"{run.result['gap']:.2%}", f"{run.wall_seconds:.0f}", f"{run.megabytes:.0f}"
        print_row(name, problem.substation_count, f"{first:.1f}", run.result["status"], *figures)


if __name__ == "__main__":
    main()
