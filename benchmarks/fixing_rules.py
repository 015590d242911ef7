"""STRINGS and SWEEP on the flow engine, on the twelve instances of 80 and 100 turbines.

python benchmarks/fixing_rules.py --seeds 0,1,2

With `--beside PROGRAM`, each run is followed by `PROGRAM INSTANCE flow RULE SECONDS`, with the seed in the
variable SEED. It must print "end X%", its excess over the best known cost in that file's data.
"""

import os
import re
import statistics
import subprocess
import sys
from collections import defaultdict

from harness import instance_flags, parser_with_data, print_header, print_row, reference, solve
from speed import LARGE


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--on", default=LARGE)
    parser.add_argument("--rules", default="strings,sweep")
    parser.add_argument("--seeds", default="0,1,2")
    parser.add_argument("--time-limit", default="15")
    parser.add_argument("--beside", metavar="PROGRAM")
    flags = parser.parse_args()
    excess = defaultdict(list)
    print_header("rule", "instance", "seed", "ours (%)", "beside (%)")
    for rule in flags.rules.split(","):
        for seed in flags.seeds.split(","):
            for name in flags.on.split(","):
                method = ["--method", "hard-fixing", "--engine", "flow", "--rule", rule, "--seed", seed]
                words = [*instance_flags(flags.data, name), *method, "--time-limit", flags.time_limit]
                cost = solve(words, flags.runs / "fixing" / f"{name}-{rule}-{seed}.json").result["cost"]
                found = {"ours": 100 * (cost / float(reference()[name]["best_known"]) - 1)}
                if flags.beside:
                    command = [sys.executable, flags.beside, name, "flow", rule, flags.time_limit]
                    printed = subprocess.check_output(command, env=os.environ | {"SEED": seed}, text=True)
                    found["beside"] = float(re.search(r"end (\S+)%", printed)[1])
                for side, figure in found.items():
                    excess[rule, side].append(figure)
                print_row(rule, name, seed, *(f"{figure:.2f}" for figure in found.values()))
    for (rule, side), figures in excess.items():
        print(f"{rule}, {side}: {statistics.mean(figures):.2f}% on average")


if __name__ == "__main__":
    main()
