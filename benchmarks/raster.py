"""Cheapest ways for 100 turbines over a GeoTIFF of smooth random factors: the time to a layout, and memory.

python benchmarks/raster.py 1000 3163
"""

import numpy as np
import rasterio
from harness import parser_with_data, print_header, print_row, solve
from scipy.ndimage import zoom

import wfcr


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("sides", type=int, nargs="+", help="cells along a side")
    parser.add_argument("--time-limit", default="20")
    flags = parser.parse_args()
    problem = wfcr.instances.cazzaro(100, substation="centre")
    (folder := flags.runs / "raster").mkdir(parents=True, exist_ok=True)
    wfcr.write_problem(problem, farm := folder / "farm.json")
    bounds = *(problem.nodes.min(axis=0) - 500), *(problem.nodes.max(axis=0) + 500)
    print_header("cells", "first layout (s)", "gap", "MB")
    for side in flags.sides:
        hills = zoom(np.random.default_rng(0).normal(size=(25, 25)), side / 25, order=1, output=np.float32)
        shape = {"width": side, "height": side, "count": 1, "dtype": "float32"}
        grid = rasterio.transform.from_bounds(*bounds, side, side)
        with rasterio.open(tiff := folder / f"{side}.tif", "w", "GTiff", transform=grid, **shape) as file:
            file.write(np.exp(0.6 * hills / hills.std()), 1)
        done = solve(
            [str(farm), "--raster", str(tiff), "--time-limit", flags.time_limit], folder / f"{side}.json"
        )
        figures = (
            f"{done.first_layout_seconds:.1f}",
            f"{done.result['gap'] or 1:.1%}",
            f"{done.megabytes:.0f}",
        )
        print_row(f"{side**2:,}", *figures)


if __name__ == "__main__":
    main()
