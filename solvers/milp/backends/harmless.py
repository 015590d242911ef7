"""The solvers' options that are known to leave their bounds true.

They steer the search, or end it early, but cut off no solution. Tolerances are not among them.
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from wfcr.core.support.errors import number


class KnownOptions(NamedTuple):
    """Patterns for whole names, in any case. The ``gaps`` are harmless only if a solver gives its bound."""

    harmless: str = ""
    gaps: str = ""
    cutoffs: str = ""

    def doubtful(self, options: Mapping[str, object], gives_bound: bool) -> list[str]:
        """The names of the options under which the solver's claims may be false."""
        known = "|".join([self.harmless, self.cutoffs, self.gaps if gives_bound else ""])
        return [name for name in options if not _matches(known, name)]

    def cutoff(self, options: Mapping[str, object]) -> float:
        """The cost above which the solver was told not to look."""
        given = [value for name, value in options.items() if _matches(self.cutoffs, name)]
        return min(
            (number(value, "the solver's cutoff", least=-math.inf) for value in given), default=math.inf
        )


def _matches(pattern: str, name: str) -> bool:
    return re.fullmatch(pattern, str(name), re.IGNORECASE) is not None


HIGHS = KnownOptions(
    "time_limit|threads|parallel|random_seed|presolve|output_flag|log_.*|mip_report_level|mip_heuristic_.*"
    "|mip_detect_symmetry|mip_allow_restart|mip_max_(nodes|stall_nodes|leaves|improving_sols|start_nodes)"
    "|mip_pscost_minreliable|mip_(lp|pool)_age_limit|mip_pool_soft_limit|mip_min_logging_interval"
    "|mip_lp_solver|simplex_(strategy|scale_strategy|(dual|primal)_edge_weight_strategy)",
    "mip_(rel|abs)_gap",
    "objective_bound",
)
CPSAT = KnownOptions(
    "max_time_in_seconds|max_deterministic_time|max_number_of_conflicts|max_memory_in_mb|random_seed"
    "|num_(search_)?workers|log_.*|linearization_level|cp_model_(presolve|probing_level)|symmetry_level"
    "|search_branching|interleave_search|optimize_with_core|cut_level|use_lns|stop_after_first_solution",
    "(relative|absolute)_gap_limit",
)
SCIP = KnownOptions(
    "limits/(time|softtime|nodes|totalnodes|stallnodes|memory|solutions|bestsol|restarts)|lp/(threads|pricing)"
    "|lp/(init|resolve)algorithm|(display|randomization|heuristics|branching|nodeselection|timing|parallel)/.*"
    "|(separating|presolving|propagating)/(.*/)?(max\\w*|freq|priority)|conflict/enable",
    "limits/(abs)?gap",
)
GUROBI = KnownOptions(
    "(time|node|work|solution|mem|softmem)_?limit|threads|seed|presolve|prepasses|mip_?focus|numeric_?focus"
    "|heuristics|\\w*cuts|cutpasses|method|node_?method|var_?branch|branch_?dir|symmetry|rins|norelheur\\w*"
    "|improvestart\\w*|output_?flag|log_?file|log_?to_?console|display_?interval|nodefile\\w*|concurrentmip",
    "mip_?gap(_?abs)?",
    "cutoff",
)
CPLEX = KnownOptions(
    "(det)?timelimit|threads|parallel|randomseed|workmem|workdir|lpmethod|emphasis.(mip|numerical|memory)"
    "|mip.(display|interval)|mip.(strategy|cuts|polishafter).\\w+|preprocessing.(presolve|symmetry|aggregator)"
    "|mip.limits.(nodes|solutions|treememory|cutpasses|cutsfactor|strongcand|strongit)",
    "mip.tolerances.(abs)?mipgap",
    "mip.tolerances.uppercutoff",
)
CBC = KnownOptions(
    "sec(onds)?|threads|timemode|random(cbc)?seed|maxn(odes)?|maxso(lutions)?|s?log(level)?|presolve|preprocess"
    "|cuts(onoff)?|(gomory|knapsack|clique|probing|flow|mixed|two|zero)\\w*|heur(isticsonoff)?|rins|rens"
    "|strong(branching)?|trust(pseudocosts)?|nodestrategy|passc(uts)?|strategy",
    cutoffs="cuto(ff?)?",
)
GLPK = KnownOptions(
    "tmlim|memlim|seed|cuts|gomory|mir|cover|clique|fpump|proxy|(no)?presol|(no)?intopt|first|last|mostf|drtom"
    "|pcost|dfs|bfs|bestb|bestp|log"
)
XPRESS = KnownOptions(
    "maxtime|timelimit|maxnode|maxmipsol|(mip)?threads|randomseed|presolve|(cut|heur)strategy|heuremphasis"
    "|nodeselection|varselection|outputlog|miplog|logfile",
    cutoffs="mipabscutoff",
)
