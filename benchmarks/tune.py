"""Tune parameters of the engine with Optuna, on shuffled farms. It needs `pip install optuna`.

python benchmarks/tune.py trees --minutes 30

A trial scores the mean logarithm of the time to a proof. A run that the limit ends counts as longer, the
further its gap is from closed. One trial is noisy, so the advice is the median of the best quarter; judge it
with speed.py and real_farms.py on other farms before you change a default.
"""

import math
import statistics
import warnings

import optuna
from harness import data_file, parser_with_data, print_header, print_row
from speed import shuffled, shuffled_farm

import wfcr

_GAP_THAT_DOUBLES = 0.003
_SHARED = {
    "sectors.effort": (0.2, 3),
    "partitioning.effort": (0.3, 4),
    "search.root_gain": (0.005, 0.04),
    "search.node_gain": (0.03, 0.2),
}
_ROUTES = {
    "route-rebuilding.effort": (0.2, 3),
    "route-rebuilding.reward": (0.1, 3),
    "route-rebuilding.steps": (0.4, 2),
    "route-dive.effort": (0.3, 3),
}
_TREES = {
    "ng-subtrees.delay": (0.05, 1),
    "tree-rebuilding.effort": (0.3, 4),
    "tree-rebuilding.steps": (0.3, 2),
    "tree-rebuilding.heat": (0.4, 2),
    "tree-rebuilding.pull": (0.4, 3),
    "sectors.reward": (0.1, 2),
}
RANGES = {"trees": _SHARED | _TREES, "strings": _SHARED | _ROUTES, "rings": _SHARED | _ROUTES}
FARMS = {
    "trees": ["01", "03", "04", "21", "anholt", "rampion"],
    "strings": ["anholt", "rampion", "seagreen", "rudong-h10", "yunlin", "thor"],
    "rings": ["anholt", "yunlin", "thor", "veja-mate", "sandbank", "meerwind"],
}
RULES = {
    "trees": {},
    "strings": {"topology": "radial"},
    "rings": {"topology": "ring", "max_feeders": "min+2"},
}


def farm(data, name: str, shape: str, seed: int) -> wfcr.Problem:
    if name.isdigit():
        return shuffled(data, name, seed)
    return shuffled_farm(wfcr.read(data_file(data, "real-farms") / f"{name}.json", **RULES[shape]), seed)


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("shape", choices=RANGES)
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--time-limit", type=float, default=8)
    flags = parser.parse_args()
    warnings.simplefilter("ignore")
    ranges = RANGES[flags.shape]

    def score(trial: optuna.Trial) -> float:
        params = {name: trial.suggest_float(name, *ends, log=True) for name, ends in ranges.items()}
        logarithms = []
        for name in FARMS[flags.shape]:
            problem = farm(flags.data, name, flags.shape, 100 + trial.number)
            result = wfcr.solve(problem, params=params, time_limit=flags.time_limit)
            gap = 0 if result.status == "optimal" else result.gap or 1
            logarithms.append(math.log(result.seconds * (1 + gap / _GAP_THAT_DOUBLES)))
        return statistics.mean(logarithms)

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0, n_startup_trials=15))
    study.optimize(score, timeout=60 * flags.minutes)
    trials = sorted(study.trials, key=lambda trial: trial.value)
    best = trials[: math.ceil(len(trials) / 4)]
    print_header("parameter", f"median of the best {len(best)} trials", "correlation with the score")
    for name in ranges:
        values = [math.log(trial.params[name]) for trial in trials]
        correlation = statistics.correlation(values, [trial.value for trial in trials])
        print_row(name, f"{statistics.median(t.params[name] for t in best):.3g}", f"{correlation:+.2f}")


if __name__ == "__main__":
    main()
