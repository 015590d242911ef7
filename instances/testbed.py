"""The testbed of Fischetti and Pisinger (2018), fetched into a cache and checked by hash.

``testbed.csv`` lists the files' hashes and the paper's feeder limits and costs. The costs serve
reports only: no method sees them.
"""

import csv
import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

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


@cache
def entries() -> dict[str, dict[str, str]]:
    with open(Path(__file__).with_name("testbed.csv"), encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def folder() -> Path:
    if cache_folder := os.environ.get("WFCR_CACHE"):
        return Path(cache_folder) / NAME
    import pooch

    return Path(pooch.os_cache("wfcr")) / NAME


def is_fetched(name: str) -> bool:
    return all(_intact(folder() / file, digest) for file, digest in _files(name))


def fetch(source: FilePath | None = None) -> Path:
    """Fill the cache from the public repository, from a mirror's URL or from a local folder."""
    target, origin = make_folder(folder()), str(source or URL)
    for file, digest in (pair for name in entries() for pair in _files(name)):
        if _intact(target / file, digest):
            continue
        if origin.startswith(("http://", "https://")):
            _download(f"{origin.rstrip('/')}/{file}", digest, target / file)
        elif hashlib.sha256(content := read_bytes(Path(origin, file))).hexdigest() == digest:
            with replacing(target / file) as scratch:
                scratch.write_bytes(content)
        else:
            raise InputError(f"{Path(origin, file)}: this is not the published file: its hash differs")
    return target


def load(name: str) -> Problem:
    if name not in entries():
        try:
            one_of(name, ("example", *entries()), "instance")
        except InputError as error:
            raise InputError(f"{name}: no such file, and an {str(error).split('; choose')[0]}") from None
    if not is_fetched(name):
        raise InputError(f"{name} is not in the cache, or is damaged there; run: wfcr instances get {NAME}")
    return read(
        folder() / next(_files(name))[0], max_feeders=entries()[name]["max_feeders"] or None, name=name
    )


def published_cost(name: str | None, problem: Problem) -> float | None:
    """The paper's cost, if ``name`` is an instance and ``problem`` is that instance unchanged."""
    if name in entries() and is_fetched(name) and problem_to_dict(load(name)) == problem_to_dict(problem):
        return float(entries()[name]["published_cost"])
    return None


def published_note(name: str | None, result: Findings) -> str:
    if (published := published_cost(name, result.problem)) is None:
        return ""
    ours = f"; this layout: {round(result.cost / published - 1, 5) + 0.0:+.3%}" if result.cost else ""
    return f"\n\npublished cost {published:,.2f} (Fischetti and Pisinger, 2018){ours}"


def _files(name: str) -> Iterator[tuple[str, str]]:
    for ending in ("turb", "cbl"):
        yield f"data_{name.removeprefix('fp')}.{ending}", entries()[name][f"{ending}_sha256"]


def _intact(path: Path, digest: str) -> bool:
    return path.is_file() and hashlib.sha256(read_bytes(path)).hexdigest() == digest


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
