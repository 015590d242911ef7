"""All link prices of a farm as one study, and each case solved afresh.

python benchmarks/link_prices.py meerwind
"""

import time
import warnings

from harness import data_file, parser_with_data, print_header, print_row, reference

import wfcr
from wfcr.studies import link_prices


def main() -> None:
    parser = parser_with_data(__doc__)
    parser.add_argument("farms", nargs="+", help="real farms, or instances of the testbed such as 20")
    parser.add_argument("--every", type=int, default=1, help="solve only every so many cases afresh")
    flags = parser.parse_args()
    warnings.simplefilter("ignore")
    print_header("farm", "links", "proved", "the study (s)", "afresh (s)", "ratio")
    for name in flags.farms:
        if row := reference().get(name):
            problem = wfcr.read(data_file(flags.data, row["file"]), max_feeders=row["max_feeders"] or None)
        else:
            problem = wfcr.read(data_file(flags.data, "real-farms") / f"{name}.json")
        result = wfcr.solve(problem, time_limit=None)
        began = time.monotonic()
        study = link_prices(result, time_limit=None)
        seconds = time.monotonic() - began
        cases = study.results[:: flags.every]
        afresh = [wfcr.solve(case.problem, time_limit=None) for case in cases]
        for case, fresh in zip(cases, afresh, strict=True):
            assert max(case.bound, fresh.bound) <= min(case.cost, fresh.cost) * (1 + 1e-9)
        fresh_seconds = sum(fresh.seconds for fresh in afresh) * len(study.results) / len(cases)
        figures = f"{seconds:.0f}", f"{fresh_seconds:.0f}", f"{seconds / fresh_seconds:.2f}"
        print_row(name, len(study.table), study.table.proved.sum(), *figures)


if __name__ == "__main__":
    main()
