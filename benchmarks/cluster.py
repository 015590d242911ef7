"""One proof alone, on two threads, and on a Dask cluster on loopback; and a simulation of larger clusters.

python benchmarks/cluster.py 06 27

The simulation replays the tree of the run alone: a node takes as long as it did there, may start when its
parent ends, and costs a fixed delay on the way to a worker. It knows nothing of layouts that come sooner.
"""

import heapq
import time
from unittest import mock

from distributed import LocalCluster
from harness import data_file, parser_with_data, print_header, print_row, reference

import wfcr
from wfcr.solvers.branch_cut.search import Search

DELAY = 0.05  # seconds for a node's way there and back


def recorded(problem: wfcr.Problem) -> tuple[float, dict[str, float]]:
    """The run's seconds, and each node's by its path."""
    seconds = {}
    finish = Search.finish

    def timed(search: Search, node, *rest) -> None:
        if search.gap == 1e-4:  # not a sub-problem's
            seconds[node.path] = time.monotonic() - search._leases[node.key].since
        finish(search, node, *rest)

    with mock.patch.object(Search, "finish", timed):
        return wfcr.solve(problem, time_limit=None).seconds, seconds


def simulated(seconds: dict[str, float], workers: int) -> float:
    ready = [(0.0, "")]
    free = [0.0] * workers
    end = 0.0
    while ready:
        since, path = heapq.heappop(ready)
        done = max(since, heapq.heappop(free)) + seconds[path] + DELAY
        heapq.heappush(free, done)
        end = max(end, done)
        for child in (child for child in (path + "0", path + "1") if child in seconds):
            heapq.heappush(ready, (done, child))
    return end


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("instances", nargs="+")
    flags = parser.parse_args()
    print_header("instance", "nodes", "alone (s)", "2 threads", "2 workers", "8, simulated", "32, simulated")
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    for row in map(reference().get, flags.instances):
        problem = wfcr.read(data_file(flags.data, row["file"]), max_feeders=row["max_feeders"] or None)
        alone, seconds = recorded(problem)
        times = [wfcr.solve(problem, time_limit=None, threads=2).seconds]
        with LocalCluster(n_workers=2, **local) as cluster:
            times.append(wfcr.solve(problem, time_limit=None, scheduler=cluster.scheduler_address).seconds)
        times += [alone - sum(seconds.values()) + simulated(seconds, workers) for workers in (8, 32)]
        print_row(
            row["name"], len(seconds), f"{alone:.0f}", *(f"{alone / seconds:.2f} times" for seconds in times)
        )


if __name__ == "__main__":
    main()
