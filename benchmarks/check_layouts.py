"""Check the kept layouts against the instances under a folder. It shares no code with wfcr.

python benchmarks/check_layouts.py FOLDER
"""

import argparse
import itertools
import json
import math
from collections import Counter
from fractions import Fraction
from pathlib import Path

Point = tuple[Fraction, Fraction]


def numbers(path: Path) -> list[list[Fraction]]:
    return [
        [Fraction(word) for word in line.split()] for line in path.read_text().splitlines() if line.strip()
    ]


def separates(a: Point, b: Point, c: Point, d: Point) -> bool:
    """Whether c and d lie strictly on opposite sides of the line through a and b."""
    first, second = ((b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]) for x, y in (c, d))
    return first * second < 0


def judge(kept: dict, farm: Path) -> str:
    nodes = numbers(farm)
    cables = numbers(next(file for end in (".cbl", ".cable") if (file := farm.with_suffix(end)).exists()))
    points = [(x, y) for x, y, _ in nodes]
    links = [(int(link["from"]), int(link["to"])) for link in kept["links"]]
    if sorted(tail for tail, _ in links) != [k for k, node in enumerate(nodes) if node[2] > 0]:
        return "not one link for each turbine"
    head_of = dict(links)
    loads = Counter[int]()
    for node in head_of:
        while node in head_of:
            loads[node] += 1
            if loads[node] > max(cable[0] for cable in cables):
                return "an overload or a cycle"
            node = head_of[node]
    if max(Counter(head for _, head in links if head not in head_of).values()) > (
        kept["max_feeders"] or math.inf
    ):
        return "too many feeders"
    segments = [(points[tail], points[head]) for tail, head in links]
    if any(separates(*p, *q) and separates(*q, *p) for p, q in itertools.combinations(segments, 2)):
        return "two links cross"
    cost = sum(
        math.dist(points[tail], points[head])
        * min(price for capacity, price, _ in cables if capacity >= loads[tail])
        for tail, head in links
    )
    return "valid" if abs(cost - kept["cost"]) <= 0.01 else f"it costs {cost:,.2f}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the .turb and cable files, at any depth")
    folder = parser.parse_args().folder
    verdicts = set()
    for path in sorted(Path(__file__).parent.glob("layouts/*.json")):
        kept = json.loads(path.read_text())
        farm = next(folder.rglob(Path(kept["farm"]).name), None)
        verdicts.add(verdict := judge(kept, farm) if farm else "no such farm here")
        print(f"{path.stem:>5} {kept['cost']:>14,.2f}  {verdict}")
    return int(verdicts - {"no such farm here"} != {"valid"})


if __name__ == "__main__":
    raise SystemExit(main())
