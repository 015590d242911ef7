"""A built-in rule beside the same rule written in Pyomo: at most one link into a turbine."""

import time

import pyomo.environ as pyo
from harness import data_file, parser_with_data, print_header, print_row, reference

import wfcr


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--on", default="03,20,21")
    flags = parser.parse_args()
    print_header("instance", "built in (s)", "building the model (s)", "solving it (s)", "both proved")
    for row in map(reference().get, flags.on.split(",")):
        problem = wfcr.read(data_file(flags.data, row["file"]), max_feeders=row["max_feeders"])
        built_in = wfcr.solve(problem.replace(max_in_links=1), time_limit=600)
        started = time.monotonic()
        model = wfcr.models.flow_model(problem)
        model.no_forks = pyo.Constraint(model.turbines, rule=lambda m, h: sum(m.y[:, h]) <= 1)
        building = time.monotonic() - started
        stated = wfcr.solve(problem, model=model, time_limit=600)
        agree = stated.status == built_in.status == "optimal" and abs(stated.cost / built_in.cost - 1) < 1e-4
        print_row(row["name"], *(f"{s:.1f}" for s in (built_in.seconds, building, stated.seconds)), agree)


if __name__ == "__main__":
    main()
