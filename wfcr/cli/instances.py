"""wfcr instances"""

import argparse
from collections.abc import Sequence

from wfcr.core.support.text import aligned
from wfcr.instances import testbed
from wfcr.io.write.summary import amount


def configure(parser: argparse.ArgumentParser, words: Sequence[str]) -> None:
    """Declare the flags of `wfcr instances`."""
    actions = parser.add_subparsers(dest="action")
    actions.add_parser("list", help="the instances that can be solved by name")
    get = actions.add_parser("get", help="fetch a test set into the cache (the folder WFCR_CACHE, if set)")
    get.add_argument("set", choices=(testbed.NAME,))
    get.add_argument("--from", dest="source", metavar="FOLDER", help="a local copy, or the URL of a mirror")


def execute(flags: argparse.Namespace) -> int:
    """List or fetch the public instances, and return the exit status."""
    if flags.action == "get":
        print(
            f"{len(testbed.entries())} instances are in {testbed.fetch(flags.source)}; try: wfcr solve fp20"
        )
        return 0
    rows: list[tuple[str, ...]] = [("name", "site", "turbines", "feeders", "published cost", "here")]
    rows.append(("example", "synthetic", "50", "7", "-", "yes"))
    for name, entry in testbed.entries().items():
        cost = amount(float(entry["published_cost"]))
        here = "yes" if testbed.is_fetched(name) else "no"
        rows.append((name, entry["site"], entry["turbines"], entry["max_feeders"] or "any", cost, here))
    print("\n".join(aligned(rows)))
    print("\nfp01 to fp29 are by Fischetti and Pisinger (2018).")
    print(f"The cables of {', '.join(testbed.REBUILT)} were never public, and are rebuilt from the paper.")
    print(f"Fetch them with: wfcr instances get {testbed.NAME}")
    return 0
