"""Choosing a substation of 25 candidates, or 3 cable types of 8, against solving every case.

python benchmarks/decisions.py --on kaskasi,thor,sofia

Each case is solved to a proof.
"""

import itertools
import warnings

import numpy as np
from harness import data_file, parser_with_data, print_header, print_row

import wfcr
from wfcr.studies import with_candidates

EXPORT_PRICE = 1000  # a metre


def substations(farm: wfcr.Problem) -> tuple[wfcr.Problem, list[wfcr.Problem]]:
    landing = farm.turbines.mean(axis=0) - np.array([0, 50_000])
    whole = with_candidates(farm, 25, landing=landing, export_price=EXPORT_PRICE, max_substations=1)
    prices = enumerate(whole.substation_prices)
    return whole, [
        farm.replace(substations=[whole.substations[k]], substation_names=None, substation_prices=[price])
        for k, price in prices
    ]


def cables(farm: wfcr.Problem) -> tuple[wfcr.Problem, list[wfcr.Problem]]:
    """Eight sizes up to the farm's largest. The feeder limit stays, so some sets have no layout."""
    largest = farm.capacity
    dearest = farm.prices[-1]
    sizes = range(max(1, largest - 7), max(1, largest - 7) + 8)
    listed = [
        wfcr.Cable(size, dearest * (0.4 + 0.6 * (size / largest) ** 1.5), name=str(size)) for size in sizes
    ]
    farm = farm.replace(cables=listed, max_feeders=farm.total_feeder_limit)
    return farm.replace(max_cable_types=3), [
        farm.replace(cables=types) for types in itertools.combinations(listed, 3)
    ]


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("--on", default="kaskasi,thor,sofia")
    parser.add_argument("--choose", default="substations,cables")
    parser.add_argument("--time-limit", type=float, default=600, help="for each solve")
    flags = parser.parse_args()
    warnings.simplefilter("ignore")
    print_header("farm", "choice", "at once", "s", "best case", "cases", "s", "share of the time")
    for name, choice in itertools.product(flags.on.split(","), flags.choose.split(",")):
        farm = wfcr.read(data_file(flags.data, "real-farms") / f"{name}.json")
        whole, cases = {"substations": substations, "cables": cables}[choice](farm)
        chosen, *results = (wfcr.solve(problem, time_limit=flags.time_limit) for problem in (whole, *cases))
        best = min(r.cost for r in results if r.cost)
        seconds = sum(r.seconds for r in results)
        assert chosen.bound <= best * (1 + 1e-9) and min(
            r.bound for r in results if r.cost
        ) <= chosen.cost * (1 + 1e-9)
        mine = f"{chosen.cost:,.0f}, {chosen.status}", f"{chosen.seconds:.0f}"
        print_row(
            name,
            choice,
            *mine,
            f"{best:,.0f}",
            len(cases),
            f"{seconds:.0f}",
            f"{chosen.seconds / seconds:.0%}",
        )


if __name__ == "__main__":
    main()
