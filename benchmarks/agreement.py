"""`exact` against a plain MILP that shares no code with it, on seeded farms of 9 to 16 turbines.

python benchmarks/agreement.py --farms 300 --rule ring
python benchmarks/agreement.py --farms 300 --models
"""

import argparse
import math
import sys
import warnings
from collections import Counter

from harness import HERE

import wfcr

sys.path.append(str(HERE.parent / "tests/helpers"))
import plain_milp
import random_models


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--farms", type=int, default=300)
    parser.add_argument("--first-seed", type=int, default=1000)
    parser.add_argument("--rule", choices=plain_milp.RULES, help="give every farm this rule, and one more")
    parser.add_argument(
        "--models", action="store_true", help="instead: random Pyomo additions, against HiGHS"
    )
    flags = parser.parse_args()
    counts = Counter[str]()
    warnings.simplefilter("ignore", wfcr.InputWarning)
    for seed in range(flags.first_seed, flags.first_seed + flags.farms):
        if flags.models:
            problem, model = random_models.random_model(seed)
            result = wfcr.solve(problem, model=model, gap=1e-7)
            expected = random_models.highs_optimum(model)
        else:
            rules = [plain_milp.RULES[seed % len(plain_milp.RULES)], flags.rule] if flags.rule else []
            arguments = plain_milp.farm(seed, 9 + seed // 2 % 8, *rules)
            result = wfcr.solve(wfcr.Problem(**arguments), gap=1e-7)
            expected = plain_milp.optimum(arguments)
        settled = result.status == ("infeasible" if expected == math.inf else "optimal")
        agrees = settled and math.isclose(result.cost or math.inf, expected, rel_tol=1e-6)
        counts.update(
            [result.status if agrees else "DISAGREE", *(["branched"] if result.iterations > 1 else [])]
        )
        if not agrees:
            print(f"seed {seed}: {result!r}, but the MILP gives {expected:,.2f}", flush=True)
    print(dict(counts))
    return bool(counts["DISAGREE"])


if __name__ == "__main__":
    sys.exit(main())
