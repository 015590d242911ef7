"""The campaign file: instances × methods and options × seeds."""

import glob
import hashlib
import itertools
import json
import math
import tomllib
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from wfcr.core.electrical.cables import ELECTRICAL_FIELDS
from wfcr.core.problem import validation
from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support import own_code
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError, number, one_of, whole
from wfcr.instances import load, testbed
from wfcr.instances.testbed import published_cost
from wfcr.io.conventions import FilePath
from wfcr.io.read.farm import read
from wfcr.io.read.formats.cables import given_cables
from wfcr.io.read.formats.documents import DOCUMENT_ENDINGS, read_document, read_outages, typed_energy
from wfcr.io.read.formats.problem import check_format, losses_from_dict, outages_from_dict
from wfcr.io.read.text.decoding import located, read_text
from wfcr.io.write.problem import problem_to_dict, without_labels
from wfcr.jobs.job import Job
from wfcr.methods import METHODS, make_method

FORMAT = 1
_LIMITS = {"time_limit": 60, "gap": 1e-4, "threads": 1, "iterations": None, "warm_start": None}
_KEYS = ("format", "instances", "methods", "seeds", "problem", *_LIMITS)
_MOST_RUNS = 100_000
_LISTS = ("without", "plugins")
_FARM_ENDINGS = (".turb", ".json", ".yaml", ".yml", ".geojson", ".csv", ".xlsx")
# A run's key holds these options whatever their values. It holds any other only when that differs from
# its default, so that a new option does not make stored runs missing.
_FIRST_OPTIONS = {
    "sectors": "nodes",
    "flow": "solver crossings round_time model relax",
    "loads": "solver crossings round_time model root_cuts",
    "hard-fixing": "engine solver step_time rule size",
    "soft-fixing": "engine solver step_time form first_radius radius_step largest_radius radius",
    "fischetti-pisinger": "engine solver step_time first restarts random_turns size exact_share",
    "sweep": "breaks",
    "prim": "limits",
    "dijkstra": "limits depth_weight feeder_weight",
    "esau-williams": "shape shapes",
    "descent": "penalty",
    "grasp": "limits penalty candidates greed",
    "multistart": "penalty",
    "annealing": "penalty first_temperature last_temperature tether cooling",
    "tabu": "penalty tabu_list tenure patience tether return_after",
    "vns": "penalty kmax neighbours tether tolerance",
    "genetic": "penalty population coding mutation gene_mutation survival patience polish",
    "ants": "penalty construction decay least_pheromone ants restart_after partition "
    "neighbours limits polish selectivity",
    "multi-exchange": "longest neighbours",
}
_KEY_LENGTH = 20  # hexadecimal digits


@dataclass(frozen=True)
class Run:
    """One method with one seed on one instance.

    ``order`` is all that a worker needs: the problem, the method, its limits and its options.
    """

    instance: str
    label: str
    seed: int
    best_known: float | None
    order: Document
    states_passing_rule: bool = False  # it was chosen, so runs from before that choice don't count

    @property
    def key(self) -> str:
        """Changes with anything that could change the outcome, and with nothing else."""
        problem = without_labels(self.order["problem"])
        cables = [
            {name: value for name, value in cable.items() if name not in ELECTRICAL_FIELDS}
            for cable in problem["cables"]
        ]
        essence = self.order | {"problem": problem | {"format": 1, "cables": cables}}
        if self.states_passing_rule:
            essence["through_nodes"] = self.order["problem"]["through_nodes"]
        return hashlib.sha256(json.dumps(essence, sort_keys=True).encode()).hexdigest()[:_KEY_LENGTH]


class _Instance(NamedTuple):
    name: str
    problem: Problem
    best_known: float | None
    states_passing_rule: bool


def default_folder(campaign_file: FilePath) -> Path:
    """Where a campaign's results go, unless the user names a folder."""
    return Path(campaign_file).with_name(f"{Path(campaign_file).stem}-results")


def read_campaign(path: FilePath) -> list[Run]:
    """Every run, checked before any starts. Paths in the file are relative to it."""
    try:
        document = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    except RecursionError:
        raise InputError(f"{path}: the TOML is nested too deeply") from None
    with located(path):
        check_format({"format": FORMAT} | document, FORMAT, "campaign")
        for key in document:
            one_of(key, _KEYS, "key")
        limits = {key: document.get(key, default) for key, default in _LIMITS.items()}
        shared = _table(document.get("problem", {}), "problem")
        folder = Path(path).parent
        farms = [farm for entry in _list(document, "instances") for farm in _instances(entry, shared, folder)]
        seeds = [whole(seed, "a seed", least=0) for seed in _list({"seeds": [0]} | document, "seeds")]
        entries = _list(document, "methods")
        run_count = len(farms) * len(seeds) * sum(map(_variant_count, entries))
        if run_count > _MOST_RUNS:
            raise InputError(f"this campaign has {run_count:,} runs, and the limit is {_MOST_RUNS:,}")
        methods = [method for entry in entries for method in _methods(entry, limits, folder)]
        _refuse_repeats("instance", [farm.name for farm in farms])
        _refuse_repeats("method", [label for label, _ in methods])
        _refuse_repeats("seed", seeds)
        return [run for farm in farms for run in _runs_on(farm, methods, seeds)]


def _refuse_repeats(what: str, names: Sequence[object]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise InputError(f"the {what} {name} is listed {count} times; remove one, or give each a name")


def _runs_on(farm: _Instance, methods: list[tuple[str, Document]], seeds: list[int]) -> Iterator[Run]:
    stored = problem_to_dict(farm.problem)
    for label, order in methods:
        with located(f"{label} on {farm.name}"):  # making the job refuses what it could not run
            Job(farm.problem, **{key: value for key, value in order.items() if key != "code"})
        for seed in seeds:
            seeded = order | {"problem": stored, "seed": seed}
            yield Run(farm.name, label, seed, farm.best_known, seeded, farm.states_passing_rule)


def _list(document: Document, key: str) -> list[Json]:
    if not (entries := validation.items(document.get(key, []), key)):
        raise InputError(f"there are no {key}")
    return entries


def _table(entry: object, what: str) -> Document:
    if not isinstance(entry, dict):
        raise InputError(f"{what} must be a table, not {entry!r:.60}")
    return dict(entry)


def _instances(entry: object, shared: Document, folder: Path) -> Iterator[_Instance]:
    given = shared | _table({"path": entry} if isinstance(entry, str) else entry, "an instance")
    source = given.pop("path", None)
    if not isinstance(source, str):
        raise InputError("an instance needs a path: a file, a folder, a pattern, or a name such as fp20")
    name = given.pop("name", None)
    best_known = given.pop("best_known", None)
    if best_known is not None:
        best_known = number(best_known, "best_known", positive=True)
    given = _as_arguments(given, folder)
    if source == "example" or source in testbed.entries():
        cables = given_cables(given.pop("cables", None), given.pop("capacity", None))
        if cables is not None:
            given["cables"] = cables
        problem = load(source).replace(**given)
        best_known = best_known or published_cost(source, problem)
        yield _Instance(str(name or source), problem, best_known, not problem.through_nodes)
        return
    files = [file for file in _files_at(source, folder) if file != given.get("cables")]
    if not files:
        raise InputError(f"no farm file matches {source!r}")
    for file in sorted(files):
        problem = read(file, **given)
        states_passing_rule = "through_nodes" in given or _states_steps(file, problem)
        yield _Instance(str(name or file.stem), problem, best_known, states_passing_rule)


def _as_arguments(given: Document, folder: Path) -> Document:
    """With its files found from the campaign's folder, and its tables as losses and outages."""
    arguments = dict(given)
    for name in ("cables", "raster"):
        if isinstance(given.get(name), str):
            arguments[name] = folder / given[name]
    if "losses" in given:
        arguments["losses"] = typed_energy(given["losses"], losses_from_dict)
    outages = given.get("outages")
    if isinstance(outages, str):
        arguments["outages"] = read_outages(folder / outages)
    elif isinstance(outages, dict):
        arguments["outages"] = typed_energy(outages, outages_from_dict)
    return arguments


def _files_at(source: str, folder: Path) -> list[Path]:
    """The source is a folder, a file or a pattern."""
    place = folder / source
    if place.is_dir():
        return [file for file in place.iterdir() if file.suffix.lower() in _FARM_ENDINGS]
    if place.exists():
        return [place]
    return [folder / match for match in glob.glob(source, root_dir=folder)]


def _states_steps(file: Path, problem: Problem) -> bool:
    """Whether a problem file itself says that cables step beside nodes, which no earlier format could."""
    is_document = file.suffix.lower() in DOCUMENT_ENDINGS
    return (
        is_document
        and not problem.through_nodes
        and any(key in read_document(file) for key in ("format", "problem"))
    )


def _methods(entry: object, limits: Document, folder: Path) -> Iterator[tuple[str, Document]]:
    """One for each combination of the values that are given as lists."""
    given = _table({"method": entry} if isinstance(entry, str) else entry, "a method")
    kind = given.pop("method", "")
    name = given.pop("name", None)
    choices = {key: _variants(given, key) for key in given}
    for values in itertools.product(*choices.values()):
        chosen = dict(zip(choices, values, strict=True))
        shown = [
            f"{key}={_shown(value)}" for key, value in chosen.items() if name is None or len(choices[key]) > 1
        ]
        method = make_method(kind, {key: value for key, value in chosen.items() if key not in limits}, folder)
        code: dict[str, str] = {}
        order: Document = {key: chosen.get(key, default) for key, default in limits.items()}
        order["method"], order["options"] = _portable(method, code)
        order["time_limit"] = number(order["time_limit"], "the time limit", positive=True)
        first = order["warm_start"]
        if isinstance(first, dict) or own_code.is_reference(first):
            first_name, first_options = _portable(make_method(first, folder=folder), code)
            order["warm_start"] = {"method": first_name, **first_options}
        if code:
            order["code"] = code
        yield " ".join([str(name or method.name), *shown]), order


def _variant_count(entry: object) -> int:
    if isinstance(entry, dict):
        return math.prod(len(_variants(entry, key)) for key in entry)
    return 1


def _variants(given: Document, key: str) -> list[Json]:
    """Where an option is itself a list, it takes a list of lists to vary it."""
    value = given[key]
    if not isinstance(value, list) or (key in _LISTS and not any(isinstance(item, list) for item in value)):
        return [value]
    return _list(given, key)


def _shown(value: object) -> str:
    if isinstance(value, list):
        return ",".join(map(str, value)) or "none"
    return str(value)


def _portable(method: Method, code: dict[str, str]) -> tuple[str, Document]:
    """A method's name and options as a worker gets them. The user's own code is added to ``code``."""

    def named(thing: object) -> Json:
        if isinstance(thing, tuple):
            return list(map(named, thing))
        if not callable(thing):
            return thing
        code.update(own_code.sources(thing))
        return own_code.portable_name(thing)

    is_ours = METHODS.get(method.name) is type(method)
    always = _FIRST_OPTIONS.get(method.name, "").split() if is_ours else []
    usual = {name: known.default for name, known in method.options.items()}
    if method.published:
        usual |= method.papers[method.published]
    options = {
        name: named(value)
        for name, value in method.settings().items()
        if name in always or value != usual.get(name)
    }
    return method.name if is_ours else named(type(method)), options
