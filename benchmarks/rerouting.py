"""A `Rerouter` on 80 turbines that each move by up to 50 m a call, beside a solve of 10 s and OptiWindNet.

python benchmarks/rerouting.py --topology radial     # in an environment that has optiwindnet, for its column
"""

import statistics
import time
import warnings
from collections.abc import Callable

import numpy as np
from harness import data_file, parser_with_data, print_header, print_row

import wfcr
from wfcr.optimisers import Rerouter


def peer_of(problem: wfcr.Problem) -> Callable[[np.ndarray], float] | None:
    try:
        from optiwindnet.api import HGSRouter, WindFarmNetwork
    except ImportError:
        return None
    cables = [(cable.capacity, cable.price) for cable in problem.cables]
    places = {"turbinesC": np.array(problem.turbines), "substationsC": np.array(problem.substations)}
    network = WindFarmNetwork(cables=cables, **places, router=HGSRouter(0.2))

    def cost(turbines: np.ndarray) -> float:
        network.optimize(turbinesC=np.array(turbines))
        return network.cost()

    return cost


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--topology", default="branched")
    parser.add_argument("--calls", type=int, default=30)
    flags = parser.parse_args()
    warnings.simplefilter("ignore")
    print_header("farm", "router", "s a call", "over a solve of 10 s")
    meerwind = wfcr.read(data_file(flags.data, "real-farms") / "meerwind.json")
    for problem in (wfcr.instances.cazzaro(80).replace(cables=meerwind.cables), meerwind):
        problem = problem.replace(topology=flags.topology, border=None, max_feeders=None)
        ours = Rerouter(problem)
        random = np.random.default_rng(0)
        turbines = problem.turbines
        routers = {
            "wfcr": lambda turbines, ours=ours: ours(turbines).cost,
            "HGSRouter(0.2)": peer_of(problem),
        }
        figures = {name: ([], []) for name, router in routers.items() if router and router(turbines)}
        for call in range(1, flags.calls + 1):
            turn = random.uniform(0, 2 * np.pi, len(turbines))
            metres = random.uniform(0, 50, (len(turbines), 1))
            turbines = turbines + metres * np.column_stack([np.cos(turn), np.sin(turn)])
            best = None if call % 10 else wfcr.solve(problem.replace(turbines=turbines), time_limit=10).cost
            for name, (seconds, shares) in figures.items():
                started = time.monotonic()
                cost = routers[name](turbines)
                seconds.append(time.monotonic() - started)
                shares += [cost / best - 1] if best else []
        for name, (seconds, shares) in figures.items():
            print_row(
                problem.name, name, f"{statistics.mean(seconds):.2f}", f"{statistics.mean(shares):+.2%}"
            )


if __name__ == "__main__":
    main()
