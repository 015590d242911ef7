"""The speed of single parts: start-up, a neighbourhood, building a model, and stopping."""

import signal
import subprocess
import sys
import time
import timeit
import tracemalloc

from harness import data_file, parser_with_data, print_header, print_row
from threadpoolctl import threadpool_limits

import wfcr
from wfcr.heuristics.state.cost import Costs
from wfcr.heuristics.state.forest import Forest
from wfcr.models import flow_model
from wfcr.solvers.milp.program import Program

WFCR = [sys.executable, "-m", "wfcr"]


def best_of(repeats: int, work) -> float:
    return min(timeit.repeat(work, number=1, repeat=repeats))


def run(*words: object) -> None:
    subprocess.run([*WFCR, *map(str, words)], capture_output=True, check=True)


def neighbourhood(turbines: int) -> str:
    problem = wfcr.instances.cazzaro(turbines)
    successor = wfcr.solve(problem, "sweep").layout.successor
    tracemalloc.start()
    forest = Forest(Costs(problem), successor)
    forest.deltas(1e9)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return f"{1000 * best_of(30, lambda: forest.deltas(1e9)):.2f} ms, {megabytes:.0f} MB"


def seconds_to_stop(farm: object, method: str) -> float:
    command = [*WFCR, "solve", str(farm), "--max-feeders", "10", "--method", method, "--quiet"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        time.sleep(8)
        process.send_signal(signal.SIGINT)
        return best_of(1, process.wait)


def main() -> None:
    data = data_file(parser_with_data(__doc__).parse_args().data, "fischetti-pisinger")
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job passes on an ignored Ctrl-C
    print_header("part", "measured")
    print_row("`wfcr --help`", f"{best_of(3, lambda: run('--help')):.2f} s")
    print_row("proof of 07, as a process", f"{best_of(3, lambda: run('solve', data / 'data_07.turb')):.2f} s")
    for turbines in (100, 200, 400):
        print_row(f"all one-link moves, {turbines} turbines", neighbourhood(turbines))
    for name, cables in (("26", "2 cables"), ("27", "15 sub-cables")):
        problem = wfcr.read(data / f"data_{name}.turb", max_feeders=10)
        seconds = best_of(1, lambda problem=problem: Program(flow_model(problem)))
        print_row(f"flow model built and compiled, 100 turbines, {cables}", f"{seconds:.1f} s")
    for method in ("exact", "flow"):
        print_row(
            f"from Ctrl-C to exit, `{method}` on 26",
            f"{seconds_to_stop(data / 'data_26.turb', method):.1f} s",
        )


if __name__ == "__main__":
    main()
