"""A campaign's folder: ``campaign.json`` lists its runs, ``runs/`` holds a result file for each."""

import json
import math
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from wfcr.core.judge.findings import Findings
from wfcr.core.support.documents import Document, Json
from wfcr.core.support.errors import InputError
from wfcr.core.support.statistics import Statistics
from wfcr.io.conventions import FilePath
from wfcr.io.read.formats.problem import check_format, problem_from_dict
from wfcr.io.read.text.decoding import located, read_json
from wfcr.io.write.files import make_folder, write_text
from wfcr.io.write.problem import dump
from wfcr.io.write.result import result_to_dict
from wfcr.io.write.sheets import write_rows
from wfcr.studies.campaigns.campaign import Run

FORMAT = 1


@dataclass(frozen=True)
class Record:
    """A run's figures. A failed or missing run has no cost, whatever it had found."""

    instance: str
    label: str
    seed: int
    file: str
    status: str
    time_limit: float
    best: float | None = None
    cost: float | None = None
    bound: float | None = None
    gap: float | None = None
    seconds: float | None = None
    costs: tuple[tuple[float, float], ...] = ()  # each better cost, after its time
    error: str = ""
    versions: str = ""
    hardware: str = ""
    statistics: Mapping[str, Json] = field(default_factory=dict, compare=False)  # flat, as in the table
    has_trace: bool = True

    @property
    def excess(self) -> float:
        """How far the cost is above the best known, as a share of it."""
        return math.inf if self.cost is None else self.excess_of(self.cost)

    def excess_of(self, cost: float) -> float:
        """The share by which a cost lies above the best known one."""
        if self.best:
            return max(0.0, (cost - self.best) / abs(self.best))
        return 0.0 if cost == 0 else math.inf

    def excess_at(self, seconds: float) -> float:
        """A layout that comes just after the time limit, as its method ends, counts at the limit."""
        seconds = math.inf if seconds >= self.time_limit else seconds
        return min((self.excess_of(cost) for found, cost in self.costs if found <= seconds), default=math.inf)

    @property
    def is_proved(self) -> bool:
        return self.status in ("optimal", "infeasible")

    def time_to(self, excess: float) -> float:
        """The seconds after which the run was within this excess; infinite if never."""
        return next((seconds for seconds, cost in self.costs if self.excess_of(cost) <= excess), math.inf)

    @property
    def primal_gaps(self) -> list[tuple[float, float]]:
        """(cost - best) / cost for each better cost, after its time."""
        return [(seconds, 1 - 1 / (1 + self.excess_of(cost))) for seconds, cost in self.costs]

    @property
    def primal_integral(self) -> float | None:
        """Berthold's measure in seconds: the primal gap up to the time limit, and 1 without a layout."""
        if self.status == "missing" or not self.has_trace:
            return None
        steps = [(0.0, 1.0), *self.primal_gaps, (math.inf, 0.0)]
        return sum(
            gap * (min(end, self.time_limit) - min(begin, self.time_limit))
            for (begin, gap), (end, _) in pairwise(steps)
        )


class Store:
    """Reads and writes the runs of one campaign."""

    def __init__(self, folder: FilePath) -> None:
        self.folder = Path(folder)
        self._figures: dict[str, Document] = {}

    def begin(self, runs: list[Run]) -> None:
        """Make the folder, and list the campaign's runs."""
        make_folder(self.folder / "runs")
        entries = [
            {"instance": run.instance, "label": run.label, "seed": run.seed, "best_known": run.best_known}
            | {"time_limit": run.order["time_limit"], "key": run.key}
            for run in runs
        ]
        write_text(self.folder / "campaign.json", dump({"format": FORMAT, "runs": entries}))

    def status(self, key: str) -> str:
        """How a run ended, or ``missing``."""
        return str(self._read(key)["status"])

    def save(self, run: Run, outcome: Document) -> None:
        """Store a run's result, or that it has failed."""
        result = outcome["result"]
        if result is None:
            empty = Findings(
                problem_from_dict(run.order["problem"]), "unknown", method=run.order["method"], seed=run.seed
            )
            result = result_to_dict(empty)
        details = {"error": outcome["error"], "hardware": outcome["hardware"]}
        write_text(self.folder / "runs" / f"{run.key}.json", dump(result | {"run": details}))
        self._figures.pop(run.key, None)

    def records(self) -> list[Record]:
        """Every run of the campaign. The best known cost is the stated one, or any run's if that is lower."""
        path = self.folder / "campaign.json"
        if not path.exists():
            raise InputError(f"{self.folder}: no campaign has been run into this folder; see wfcr bench")
        document = read_json(path)
        with located(path):
            check_format(document, FORMAT, "campaign folder")
            try:
                best: dict[str, float] = {}
                for run in document["runs"]:
                    known = (best.get(run["instance"]), run["best_known"], self._read(run["key"]).get("cost"))
                    if costs := [cost for cost in known if cost is not None]:
                        best[run["instance"]] = min(costs)
                return [
                    Record(
                        **{key: run[key] for key in ("instance", "label", "seed", "time_limit")},
                        file=f"runs/{run['key']}.json",
                        best=best.get(run["instance"]),
                        **self._read(run["key"]),
                    )
                    for run in document["runs"]
                ]
            except (KeyError, TypeError):
                raise InputError("the list of runs is damaged; run the campaign again") from None

    def write_table(self) -> bool:
        """Write the table of all runs. Return whether that was possible."""
        header = (
            "instance", "method", "seed", "status", "cost", "bound", "gap", "best_known", "gap_to_best",
            "seconds", "time_to_best", "primal_integral", "error", "versions", "hardware", "file",
        )  # fmt: skip
        records = self.records()
        further = list(
            dict.fromkeys(name for run in records for name in run.statistics if name not in header)
        )
        rows = [
            (
                run.instance, run.label, run.seed, run.status, run.cost, run.bound, run.gap, run.best,
                run.excess if run.costs else None, run.seconds, run.costs[-1][0] if run.costs else None,
                run.primal_integral, run.error, run.versions, run.hardware, run.file,
                *map(run.statistics.get, further),
            )
            for run in records
        ]  # fmt: skip
        try:
            write_rows(self.folder / "results.csv", (*header, *further), rows)
        except InputError as error:  # as when a spreadsheet has it open
            message = f"{error}; the runs are stored, and `wfcr bench` writes the table once it can"
            warnings.warn(message, RuntimeWarning, stacklevel=2)
            return False
        return True

    def _read(self, key: str) -> Document:
        if key not in self._figures:
            try:
                stored = json.loads((self.folder / "runs" / f"{key}.json").read_text(encoding="utf-8"))
                figures = {"status": "failed", "seconds": stored["seconds"], "error": stored["run"]["error"]}
                figures["versions"] = _in_words(stored["versions"])
                figures["hardware"] = _in_words(stored["run"]["hardware"])
                if figures["error"] and (stored.get("interrupted") or not stored["run"]["hardware"]):
                    figures = {"status": "missing"}  # the first release stored faults of the cluster too
                elif not figures["error"]:
                    figures |= {name: stored[name] for name in ("status", "cost", "bound", "gap")}
                    figures["statistics"] = Statistics(stored.get("statistics", {})).flat()
                    figures["costs"] = tuple(
                        (step["seconds"], step["cost"]) for step in stored["trace"] if step["source"]
                    )
            except (OSError, ValueError, KeyError, TypeError):  # a damaged file is run again
                figures = {"status": "missing"}
            self._figures[key] = figures
        return self._figures[key]


def _in_words(facts: Document) -> str:
    return "; ".join(f"{part} {value}" for part, value in facts.items() if part != "host")
