"""The testbed of Fischetti and Pisinger (2018), fetched into a cache and checked by hash.

``testbed.csv`` lists the files' hashes and the paper's feeder limits and costs. The costs serve
reports only: no method sees them. Five instances were never public, and are rebuilt from the paper.
"""

import csv
import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import NamedTuple

from wfcr.core.judge.findings import Findings
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, one_of
from wfcr.io.conventions import FilePath
from wfcr.io.read.farm import read
from wfcr.io.read.text.decoding import read_bytes
from wfcr.io.write.files import make_folder, replacing
from wfcr.io.write.problem import problem_to_dict

NAME = "fischetti-pisinger"
URL = "https://raw.githubusercontent.com/davidepiona/WFCP/7d41f070c2499516746c39ba5e395dbe4f3d02c3/data/"


class _CableType(NamedTuple):
    """Of the paper. With losses, a metre for f turbines costs price + insulation + s × ohms × f²."""

    price: float
    ohms: float
    insulation: float


class _Rebuilt(NamedTuple):
    """An instance whose files were never public: the instance with its farm, and its cables by capacity."""

    farm: str
    cables: dict[int, _CableType]
    site_factor: float | None  # s, as the public files of that site have it; None without losses


_CB03 = _CableType(407, 0.128, 0.65441), _CableType(607, 0.04, 0.64852)
_CB04 = _CableType(382, 0.27, 0.65441), _CableType(630, 0.07, 0.64852)
_CB05 = _CableType(440, 0.13, 0.65441), _CableType(620, 0.04, 0.64262)
_KENTISH_FLATS = 2.6211153
_DANTYSK = 12.5716839
_DIGITS = 5  # of the public files' prices, and of a share
REBUILT = {
    "fp11": _Rebuilt("fp07", {8: _CB03[0], 16: _CB03[1]}, _KENTISH_FLATS),
    "fp22": _Rebuilt("fp20", {7: _CB03[0], 14: _CB03[1]}, _DANTYSK),
    "fp23": _Rebuilt("fp20", {6: _CB04[0], 13: _CB04[1]}, _DANTYSK),
    "fp24": _Rebuilt("fp20", {6: _CB05[0], 8: _CB05[1]}, None),
    "fp25": _Rebuilt("fp20", {6: _CB05[0], 8: _CB05[1]}, _DANTYSK),
}


@cache
def entries() -> dict[str, dict[str, str]]:
    """The rows of ``testbed.csv``, by the instance's name."""
    with open(Path(__file__).with_name("testbed.csv"), encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def folder() -> Path:
    """Where the testbed's files are cached."""
    if cache_folder := os.environ.get("WFCR_CACHE"):
        return Path(cache_folder) / NAME
    import pooch

    return Path(pooch.os_cache("wfcr")) / NAME


def is_fetched(name: str) -> bool:
    """Whether the instance's files are in the cache, and undamaged."""
    return all(_intact(folder() / file, digest) for file, digest in _files(name))


def fetch(source: FilePath | None = None) -> Path:
    """Fill the cache from the public repository, from a mirror's URL or from a local folder."""
    target = make_folder(folder())
    origin = str(source or URL)
    for file, digest in (pair for name in entries() for pair in _files(name)):
        if _intact(target / file, digest):
            continue
        if origin.startswith(("http://", "https://")):
            _download(f"{origin.rstrip('/')}/{file}", digest, target / file)
        else:
            _copy(Path(origin, file), digest, target / file)
    return target


def load(name: str) -> Problem:
    """An instance from the cache, with the paper's feeder limit."""
    if name not in entries():
        try:
            one_of(name, ("example", *entries()), "instance")
        except InputError as error:
            raise InputError(f"{name}: no such file, and an {str(error).split('; choose')[0]}") from None
    if not is_fetched(name):
        raise InputError(f"{name} is not in the cache, or is damaged there; run: wfcr instances get {NAME}")
    farm_file, _ = next(_files(name))
    problem = read(folder() / farm_file, max_feeders=entries()[name]["max_feeders"] or None, name=name)
    return problem.replace(cables=rebuilt_cables(name)) if name in REBUILT else problem


def rebuilt_cables(name: str) -> list[tuple[int, float]]:
    """Capacities and prices, as the public files would hold them: with losses, a cable for each load."""
    _, cables, site_factor = REBUILT[name]
    if site_factor is None:
        return [(capacity, cable.price) for capacity, cable in cables.items()]

    def price_at(load: int) -> float:
        fitting = [cable for capacity, cable in cables.items() if capacity >= load]
        return min(cable.price + cable.insulation + site_factor * cable.ohms * load**2 for cable in fitting)

    return [(load, round(price_at(load), _DIGITS)) for load in range(1, max(cables) + 1)]


def published_cost(name: str | None, problem: Problem) -> float | None:
    """The paper's cost, if ``name`` is an instance and ``problem`` is that instance unchanged."""
    if name in entries() and is_fetched(name) and problem_to_dict(load(name)) == problem_to_dict(problem):
        return float(entries()[name]["published_cost"])
    return None


def published_note(name: str | None, result: Findings) -> str:
    """A line that sets a result beside the paper's cost; empty for any other problem."""
    if (published := published_cost(name, result.problem)) is None:
        return ""
    ours = f"; this layout: {round(result.cost / published - 1, _DIGITS) + 0.0:+.3%}" if result.cost else ""
    return f"\n\npublished cost {published:,.2f} (Fischetti and Pisinger, 2018){ours}"


def _files(name: str) -> Iterator[tuple[str, str]]:
    name = REBUILT[name].farm if name in REBUILT else name
    for ending in ("turb", "cbl"):
        yield f"data_{name.removeprefix('fp')}.{ending}", entries()[name][f"{ending}_sha256"]


def _intact(path: Path, digest: str) -> bool:
    return path.is_file() and hashlib.sha256(read_bytes(path)).hexdigest() == digest


def _copy(source: Path, digest: str, target: Path) -> None:
    content = read_bytes(source)
    if hashlib.sha256(content).hexdigest() != digest:
        raise InputError(f"{source}: this is not the published file: its hash differs")
    with replacing(target) as scratch:
        scratch.write_bytes(content)


def _download(url: str, digest: str, target: Path) -> None:
    import pooch

    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(url, f"sha256:{digest}", target.name, target.parent)
    except OSError as error:
        cause = getattr(getattr(error, "response", None), "reason", None) or type(error).__name__
        raise InputError(f"{url}: can't be fetched ({cause}); with a local copy, use --from FOLDER") from None
    except ValueError:
        raise InputError(f"{url}: this is not the published file: its hash differs") from None
