"""The 29 instances of Fischetti and Pisinger beside their published costs. Unknown flags go to `wfcr solve`.

wfcr instances get fischetti-pisinger && python benchmarks/published_costs.py --time-limit 120
"""

from harness import parser_with_data, print_header, print_row, solve

from wfcr.instances import testbed


def main() -> None:
    flags, passed_on = parser_with_data(__doc__).parse_known_args()
    print_header("instance", "published cost", "our cost", "gap", "s")
    for name in testbed.entries():
        published = testbed.published_cost(name, testbed.load(name))
        run = solve([name, *passed_on], flags.runs / "published" / f"{name}.json")
        result = run.result
        gap = "proved" if result["status"] == "optimal" else f"{result['gap']:.2%}"
        print_row(name, f"{published:,.0f}", f"{result['cost']:,.0f}", gap, f"{run.wall_seconds:.1f}")


if __name__ == "__main__":
    main()
