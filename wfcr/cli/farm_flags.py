"""The flags that describe a problem, shared by several commands."""

import argparse
from pathlib import Path
from typing import Any

from wfcr.core.errors import InputError
from wfcr.core.problem import TOPOLOGIES, Problem
from wfcr.io.read.farm import given_cables, read_farm

_RULES = (
    "max_feeders", "max_load", "max_in_links", "topology", "balanced", "branch_price", "crossing_price",
    "max_link_length", "clearance", "bends", "ratings",
)  # fmt: skip


def pair(text: str) -> tuple[str, str]:
    first, comma, second = text.partition(",")
    if not comma or "," in second:
        raise argparse.ArgumentTypeError(f"expected two values with a comma between, not {text!r}")
    return first.strip(), second.strip()


def point(text: str) -> tuple[float, float]:
    x, y = pair(text)
    return float(x), float(y)


def per_substation(text: str) -> Any:
    return [part.strip() for part in text.split(",")] if "," in text else text


def add_farm_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "farm", nargs="?", metavar="FARM", help="a farm file or instance name; default: the example"
    )
    add = parser.add_argument_group("farm").add_argument
    add("--cables", metavar="FILE", help="default: the farm file's own, or the .cbl or .cable file beside it")
    add(
        "--capacity",
        type=int,
        metavar="K",
        help="instead: one cable for K turbines at price 1, so cost is length",
    )
    add("--substation", type=point, action="append", metavar="X,Y", help="add one, in the file's coordinates")
    add("--rating", dest="ratings", type=float, metavar="MW", help="of every turbine, for cables rated in MW")
    add("--losses", metavar="FILE", help="price power losses; a JSON or YAML file of wind and energy prices")
    add("--steiner", type=point, action="append", metavar="X,Y", help="a point where one cable may bend")
    add("--crs", help="the file's coordinate system, such as EPSG:25832")
    add("--planar", action="store_true", help="the coordinates are no degrees, though they look it")
    add("--encoding", help="of text files that are neither UTF-8 nor UTF-16; default: Windows-1252")
    add = parser.add_argument_group("rules").add_argument
    add(
        "--max-feeders",
        type=per_substation,
        metavar="C",
        help="per substation (or C1,C2,..); min or min+K in all",
    )
    add(
        "--max-load",
        type=per_substation,
        metavar="L",
        help="per substation (or L1,L2,..), in the cables' unit",
    )
    add("--topology", choices=TOPOLOGIES, help="default: branched")
    add("--balanced", action="store_true", default=None, help="feeders' loads differ by one turbine at most")
    add("--max-in-links", type=int, metavar="N", help="the most links into one turbine")
    add("--branch-price", type=float, metavar="P", help="for each link into a turbine after the first")
    add("--max-link-length", type=float, metavar="M", help="the longest link, feeders included")
    add("--require", type=pair, action="append", metavar="A,B", help="a link that must be built")
    add("--forbid", type=pair, action="append", metavar="A,B", help="a link that must not be built")
    add("--clearance", type=float, metavar="M", help="from a cable to any turbine that it does not join")
    add(
        "--bends",
        action="store_true",
        default=None,
        help="cables may bend round turbines and run side by side",
    )
    add("--crossing-price", type=float, metavar="P", help="allow crossings, at this price each")
    add("--allow-crossings", dest="crossing_price", action="store_const", const=0.0, help="at no price")


def problem_from(flags: argparse.Namespace) -> Problem:
    rules = {name: getattr(flags, name) for name in _RULES if getattr(flags, name) is not None}
    if flags.losses:
        from wfcr.io.read.documents import read_losses

        rules["losses"] = read_losses(flags.losses)
    more = {"required_links": flags.require, "forbidden_links": flags.forbid, "steiner_points": flags.steiner}
    added = {name: listed for name, listed in more.items() if listed}
    if flags.farm is not None and (Path(flags.farm).suffix or Path(flags.farm).exists()):
        reading = flags.cables, flags.capacity, flags.substation, flags.planar, flags.encoding
        return read_farm(flags.farm, *reading, rules | {"crs": flags.crs}, added)
    from wfcr import instances

    if flags.substation or flags.crs:
        raise InputError("--substation and --crs need a farm file")
    if (cables := given_cables(flags.cables, flags.capacity, flags.encoding)) is not None:
        rules["cables"] = cables
    return instances.load(flags.farm or "example").replace(**rules, **added)


def farm_flags_given(flags: argparse.Namespace) -> list[str]:
    """The flags that were given and would change a problem."""
    add_farm_flags(parser := argparse.ArgumentParser(add_help=False))
    changed = [a for a in parser._actions if a.option_strings and getattr(flags, a.dest) != a.default]
    return list({action.dest: action.option_strings[0] for action in changed[::-1]}.values())[::-1]


def input_files(flags: argparse.Namespace) -> list[str]:
    return [path for path in (flags.farm, flags.cables, flags.losses) if path]
