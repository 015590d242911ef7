"""The time and memory that it takes to read a layer of a million corners, as GeoJSON and as a GeoPackage."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyogrio.raw
import shapely

import wfcr

CRS = "EPSG:32632"
ORIGIN = np.array([500_000, 6_100_000])


def ponds(count: int, corners: int) -> np.ndarray:
    """On a jittered grid round the farm, 400 m apart."""
    side = int(count**0.5) + 1
    cells = np.indices((side, side)).reshape(2, -1).T[:count] - side // 2
    centres = ORIGIN + 400 * cells + 200 + np.random.default_rng(0).uniform(-50, 50, (count, 2))
    turns = np.linspace(0, 2 * np.pi, corners, endpoint=False)
    return shapely.polygons(centres[:, None] + 60 * np.column_stack([np.cos(turns), np.sin(turns)]))


def write_layer(shapes: np.ndarray, path: Path) -> None:
    names = np.array([f"pond {k}" for k in range(len(shapes))], dtype=object)
    pyogrio.raw.write(path, shapely.to_wkb(shapes), [names], ["name"], geometry_type="Polygon", crs=CRS)


def read_once(farm: str, layer: str) -> None:
    started = time.monotonic()
    problem = wfcr.read(farm, [(5, 1)], crs=CRS, obstacles=layer)
    peak = max(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    print(json.dumps([round(time.monotonic() - started, 1), peak // 1024, len(problem.obstacles)]))


def main() -> None:
    print(
        "| polygons | corners of each | format | seconds | MB | obstacles kept |\n|---|---|---|---|---|---|"
    )
    with tempfile.TemporaryDirectory() as folder:
        farm = Path(folder, "farm.csv")
        places = ORIGIN + 800 * np.indices((6, 6)).reshape(2, -1).T
        kinds = ["substation", *["turbine"] * 35]
        farm.write_text(
            "kind,x,y\n" + "".join(f"{k},{x},{y}\n" for k, (x, y) in zip(kinds, places, strict=True))
        )
        for count, corners in ((15_625, 64), (250_000, 4)):
            for ending in ("geojson", "gpkg"):
                write_layer(ponds(count, corners), layer := Path(folder, f"{corners}.{ending}"))
                command = [sys.executable, "-W", "ignore", __file__, str(farm), str(layer)]
                figures = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
                print("|", " | ".join(map(str, [count, corners, ending, *figures])), "|", flush=True)


if __name__ == "__main__":
    read_once(*sys.argv[1:]) if len(sys.argv) > 1 else main()
