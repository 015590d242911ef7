"""Large input: whether the time limit holds, how soon there is a layout, and how soon too much is refused."""

import subprocess
import sys
import time

import numpy as np
import shapely
from harness import parser_with_data, print_header, print_row, solve

import wfcr


def circle(centre: np.ndarray, radius: float | np.ndarray, corners: int) -> np.ndarray:
    turns = np.arange(corners) * 2 * np.pi / corners
    return centre + np.column_stack([radius * np.cos(turns), radius * np.sin(turns)])


def with_obstacles(count: int) -> wfcr.Problem:
    farm = wfcr.instances.cazzaro(100)
    random = np.random.default_rng(0)
    rocks = []
    while len(rocks) < count:
        spot = random.uniform(farm.nodes.min(axis=0), farm.nodes.max(axis=0))
        if shapely.distance(shapely.Point(spot), shapely.multipoints([*farm.nodes, *rocks])) > 150:
            rocks.append(spot)
    return farm.replace(obstacles=[circle(spot, 60, 32) for spot in rocks])


def with_border(corners: int) -> wfcr.Problem:
    farm = wfcr.instances.cazzaro(100)
    centre = farm.nodes.mean(axis=0)
    waves = 1.1 + 0.09 * np.sin(np.arange(corners) * 50 * np.pi / corners)
    return farm.replace(border=circle(centre, np.hypot(*(farm.nodes - centre).T).max() * waves, corners))


def main() -> None:
    (folder := parser_with_data(__doc__).parse_args().runs / "limits").mkdir(parents=True, exist_ok=True)
    large = wfcr.instances.cazzaro(1000, substation="centre")
    print_header("input", "time limit (s)", "status", "first layout (s)", "process (s)", "MB")
    for name, problem, seconds in (
        ("5,000 turbines", wfcr.instances.grid(50, 100), 5),
        ("a border of 20,000 corners", with_border(20_000), 5),
        ("200 obstacles of 32 corners", with_obstacles(200), 10),
        ("1,000 turbines, clearance 50 m", large.replace(clearance=50), 10),
        ("the same, with bends", large.replace(clearance=50, bends=True), 10),
    ):
        wfcr.write_problem(problem, farm := folder / "farm.json")
        run = solve([str(farm), "--time-limit", str(seconds)], folder / "result.json")
        figures = f"{run.first_layout_seconds:.1f}", f"{run.wall_seconds:.1f}", f"{run.megabytes:.0f}"
        print_row(name, seconds, run.result["status"], *figures)
    (farm := folder / "million.yaml").write_text("format: 1\nturbines:\n" + "- [100000, 200000]\n" * 10**6)
    started = time.monotonic()
    status = subprocess.run([sys.executable, "-m", "wfcr", "solve", farm], capture_output=True).returncode
    print_row(
        "19 MB of YAML", "", "refused" if status == 2 else status, "", f"{time.monotonic() - started:.1f}", ""
    )


if __name__ == "__main__":
    main()
