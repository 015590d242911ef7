"""The files of a study's cases: a result, a certificate and a checkpoint for each."""

import hashlib
import json
from pathlib import Path

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import make_folder, write_text
from wfcr.io.write.problem import fingerprint
from wfcr.jobs.running_file import RunningFile
from wfcr.result import Result

FORMAT = 1
_TAG_LENGTH = 8  # hexadecimal digits


class CaseFiles:
    """Names and saves the files of each case.

    ``question`` is what the study asks of the ``problem``. A folder holds the cases of one study only.
    """

    def __init__(self, folder: FilePath | None, problem: Problem, question: object) -> None:
        self._folder = None if folder is None else Path(folder)
        self._files: dict[int, RunningFile] = {}
        if self._folder is None:
            return
        digest = hashlib.sha256(f"{fingerprint(problem)} {question!r}".encode()).hexdigest()
        self._label = json.dumps({"format": FORMAT, "study": digest}) + "\n"
        label = self._folder / "study.json"
        is_same_study = label.is_file() and label.read_bytes() == self._label.encode()
        if not is_same_study and any(self._folder.glob("case-*.json")):
            raise InputError(f"{folder}: this folder holds the cases of another study; name a new one")
        make_folder(self._folder)

    def name_of(self, number: int) -> str | None:
        """The name of a case's result file; None if the study keeps no files."""
        return None if self._folder is None else f"case-{number}.json"

    def save(self, number: int, result: Result) -> None:
        """Write a case's result, if the study keeps files."""
        if self._folder is None:
            return
        if not self._files:
            write_text(self._folder / "study.json", self._label)
        if number not in self._files:
            self._files[number] = RunningFile(self._folder / f"case-{number}.json")
        self._files[number].finish(result)


def for_case(method: Method, number: int, problem: Problem) -> Method:
    """The method with files of the case's own. A checkpoint goes by its problem, to be found again."""
    names: Document = {}
    if certificate := getattr(method, "certificate", None):
        names["certificate"] = _with_tag(certificate, f"case-{number}")
    if checkpoint := getattr(method, "checkpoint", None):
        names["checkpoint"] = _with_tag(checkpoint, fingerprint(problem)[:_TAG_LENGTH])
    return method.with_options(method.settings() | names) if names else method


def _with_tag(path: FilePath, tag: str) -> str:
    return str(Path(path).with_stem(f"{Path(path).stem}-{tag}"))
