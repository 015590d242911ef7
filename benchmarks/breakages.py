"""Break the code on purpose, one fault at a time, and say whether the tests notice.

python benchmarks/breakages.py             # all
python benchmarks/breakages.py stars       # those whose names hold this

Each fault is put into a copy of the checkout. The exit status is 1 if any was not caught.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from harness import HERE, print_header, print_row


class Breakage(NamedTuple):
    name: str
    file: str
    right: str
    wrong: str
    tests: str


CUTS = "solvers/branch_cut/cuts/"
ROUTES = "solvers/branch_cut/routes/"
OF_CUTS = "tests/solvers/branch_cut/cuts/test_separation.py"
OF_ROUTE_CUTS = "tests/solvers/branch_cut/routes/test_route_cuts.py"
OF_THE_METHOD = "tests/matheuristics/proving/test_default_method.py"
OF_STUDIES = "tests/studies/test_variations.py"
OF_SITES = "tests/test_site_choice.py::test_exact_and_its_raw_bounds_agree_with_exhaustive_search"
OF_RINGS = "tests/solvers/test_rings_with_outages.py"
BREAKAGES = [
    Breakage(
        "sites: the rules count links to nowhere",
        "solvers/branch_cut/model/nowhere.py",
        "-np.ones(len(row))",
        "np.zeros(len(row))",
        OF_SITES,
    ),
    Breakage(
        "sites: the cuts of rings know no empty site",
        CUTS + "string_coefficients.py",
        "self._is_ring and permits(problem, Inference.CLOSED_RINGS)",
        "self._is_ring",
        OF_SITES,
    ),
    Breakage(
        "sites: links keep three times the clearance",
        "wfcr/core/rules/site_rules.py",
        "apart < problem.clearance - TOUCH",
        "apart < 3 * problem.clearance",
        OF_SITES,
    ),
    Breakage(
        "rings: a ring's surcharge is 2% too high",
        "solvers/branch_cut/model/ring_costs.py",
        "(routes[block]).T).min(axis=0)",
        "(routes[block]).T).min(axis=0) * 1.02",
        OF_RINGS,
    ),
    Breakage(
        "a bound of ten times the optimum",
        "solvers/branch_cut/search.py",
        "return min([self.bounding.bound, *leased])",
        "return 10 * min([self.bounding.bound, *leased])",
        f"{OF_THE_METHOD}::test_agrees_with_exhaustive_search",
    ),
    Breakage(
        "every LP bound raised by 0.5%",
        "solvers/branch_cut/stage_solver.py",
        "bound = min(bound, self.incumbent.cost)",
        "bound = min(1.005 * bound, self.incumbent.cost)",
        f"{OF_THE_METHOD}::test_rules_in_combination",
    ),
    Breakage(
        "learned cuts for strings and rings",
        f"{CUTS}string_coefficients.py",
        "return float(totals[power])",
        "return 1.2 * float(totals[power])",
        OF_CUTS,
    ),
    Breakage(
        "every heuristic's run emptied",
        "wfcr/jobs/job.py",
        "if not progress.settled and not budget.expired:",
        "if 'heuristics' not in self._method.__module__.split('.'):",
        "tests/heuristics/test_every_heuristic.py::test_never_beats_the_optimum_and_says_when_it_has_nothing",
    ),
    Breakage(
        "the rules of fischetti-pisinger emptied",
        "matheuristics/fixing/fischetti_pisinger.py",
        "for rule, weight in zip(rules, weights, strict=True):",
        "for rule, weight in ():",
        "tests/matheuristics/fixing/test_fischetti_pisinger.py",
    ),
    Breakage(
        "capacity",
        f"{CUTS}capacity_coefficients.py",
        "np.minimum(part / rest,",
        "0.9 * np.minimum(part / rest,",
        OF_CUTS,
    ),
    Breakage(
        "learned-capacity",
        f"{CUTS}capacity_coefficients.py",
        "return float(distance[top + power])",
        "return 1.2 * float(distance[top + power])",
        OF_CUTS,
    ),
    Breakage(
        "load-order",
        f"{CUTS}load_order.py",
        "(load >= onward[chosen, None])",
        "(load > onward[chosen, None])",
        OF_CUTS,
    ),
    Breakage("stars", f"{CUTS}stars.py", "lower=0,", "lower=0.1,", OF_CUTS),
    Breakage(
        "string-flow",
        f"{CUTS}load_order.py",
        "entering=load == q[:, None] + 1",
        "entering=load >= q[:, None] + 1",
        OF_CUTS,
    ),
    Breakage(
        "turn-back",
        f"{CUTS}load_order.py",
        "-1.0 * (load == onward[:, None])",
        "-0.9 * (load == onward[:, None])",
        OF_CUTS,
    ),
    Breakage(
        "blossoms",
        f"{CUTS}blossoms.py",
        "lower.append(1 - is_tooth.sum())",
        "lower.append(2 - is_tooth.sum())",
        OF_CUTS,
    ),
    Breakage("cliques", f"{CUTS}cliques.py", "upper=1", "upper=0.9", OF_CUTS),
    Breakage(
        "crossing-costs",
        f"{CUTS}crossings.py",
        "upper=counts)",
        "upper=np.subtract(counts, 0.5))",
        "tests/solvers/branch_cut/cuts/test_crossings.py",
    ),
    Breakage(
        "elementarity",
        f"{ROUTES}route_cuts.py",
        "[[]] * count, upper=0)",
        "[[]] * count, upper=-1)",
        OF_ROUTE_CUTS,
    ),
    Breakage(
        "subset-rows",
        f"{ROUTES}route_cuts.py",
        "inside=half, upper=1)",
        "inside=2 * half, upper=1)",
        OF_ROUTE_CUTS,
    ),
    Breakage(
        "enclosure",
        f"{ROUTES}route_cuts.py",
        "arc_weights=-weights)",
        "arc_weights=-0.5 * weights)",
        OF_ROUTE_CUTS,
    ),
    Breakage(
        "route-crossings",
        f"{ROUTES}route_cuts.py",
        "leaving=(1 - little) * ~is_tie",
        "leaving=1.0 * ~is_tie",
        OF_ROUTE_CUTS,
    ),
    Breakage(
        "shared: cliques between what-if cases",
        "solvers/branch_cut/lp/pool.py",
        "_ON_LOADS + _ON_CROSSINGS if keeps_ways else _ON_LOADS",
        "_ON_LOADS + _ON_CROSSINGS",
        f"{OF_STUDIES}::test_cases_share_no_cut_that_holds_for_only_one",
    ),
    Breakage(
        "shared: a pool's key without the powers",
        "solvers/branch_cut/lp/pool.py",
        "network.units.tobytes(), ",
        "",
        f"{OF_STUDIES}::test_cases_share_no_cut_that_holds_for_only_one",
    ),
    Breakage(
        "shared: an unproved case answers a stretch of a front",
        "wfcr/studies/questions/pareto.py",
        "if is_proved(result):\n            self._answered.append((figure",
        "if True:\n            self._answered.append((figure",
        f"{OF_STUDIES}::test_only_a_proof_shows_that_a_stretch_of_a_front_is_empty",
    ),
    Breakage(
        "shared: a case without a layout or a proof empties a front",
        "wfcr/studies/questions/pareto.py",
        "if is_proved(result):\n                self._answered.append((0.0",
        "if True:\n                self._answered.append((0.0",
        f"{OF_STUDIES}::test_a_front_is_not_complete_below_a_case_that_found_nothing",
    ),
]


def is_caught(breakage: Breakage, copy: Path) -> bool:
    path = copy / breakage.file
    source = path.read_text(encoding="utf-8")
    if source.count(breakage.right) != 1:
        raise SystemExit(f"{breakage.file} has changed: it must hold {breakage.right!r} once")
    path.write_text(source.replace(breakage.right, breakage.wrong), encoding="utf-8")
    command = [sys.executable, "-m", "pytest", "-xq", breakage.tests]
    done = subprocess.run(
        command, cwd=copy, env=os.environ | {"PYTHONPATH": str(copy)}, capture_output=True, text=True
    )
    path.write_text(source, encoding="utf-8")
    is_noticed = "AssertionError" in done.stdout or "lay above a valid layout" in done.stdout  # not a crash
    return done.returncode == 1 and is_noticed


def main() -> int:
    chosen = [breakage for breakage in BREAKAGES if "".join(sys.argv[1:2]) in breakage.name]
    caught = 0
    print_header("breakage", "caught")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder) / "checkout"
        unwanted = shutil.ignore_patterns(".*", "benchmarks", "__pycache__")
        shutil.copytree(HERE.parent, copy, symlinks=True, ignore=unwanted)
        for breakage in chosen:
            caught += (was_caught := is_caught(breakage, copy))
            print_row(breakage.name, "yes" if was_caught else "NO")
    print(f"\n{caught} of {len(chosen)} are caught")
    return int(caught < len(chosen))


if __name__ == "__main__":
    sys.exit(main())
