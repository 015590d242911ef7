"""Writing a file so that it is either whole or untouched, and so that no work is lost with the old one."""

import contextlib
import filecmp
import itertools
import os
import secrets
import shutil
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.conventions import FilePath
from wfcr.io.inputs import is_input
from wfcr.io.write.holdings import holding_of

_SCRATCH_NAME_BYTES = 6


class OutputFile:
    """A file that one run writes, perhaps many times.

    What it replaces is kept as ``NAME.previous.ENDING`` if that is an input of the command, or a result, a
    certificate or a checkpoint with something that the new file lacks, even if another run wrote it.
    """

    def __init__(self, path: FilePath) -> None:
        self._path = path
        self._target = Path(os.path.realpath(path))
        self._stamp: object = None  # of the file as this run last wrote or judged it
        self._copies: list[Path] = []

    @contextlib.contextmanager
    def replacing(self, stale: Sequence[str] = ()) -> Iterator[Path]:
        """Yield a scratch path with the same ending, which takes the file's place on success.

        Files of the same name with one of ``stale`` after it belong to the old file, and go with it.
        """
        scratch = _scratch(self._target)
        try:
            yield scratch
            with open(scratch, "rb+") as written:
                os.fsync(written.fileno())
            self._remove(stale)
            while (stamp := stamp_of(self._target)) not in (None, self._stamp):
                if _would_be_lost(self._target, scratch):
                    self._copy_aside()
                self._stamp = stamp
            written_stamp = stamp_of(scratch)
            os.replace(scratch, self._target)
            self._stamp = written_stamp
        except OSError as error:
            raise InputError(f"{self._path}: can't be written: {error.strerror or error}") from None
        finally:
            with contextlib.suppress(OSError):
                scratch.unlink()

    def settle(self) -> None:
        """After the last write: drop the copies that it has made needless, and name the others."""
        for copy in self._copies:
            with contextlib.suppress(OSError):  # at worst, a copy too many stays
                if _covers(self._target, copy):
                    copy.unlink()
                    continue
                copy = self._put_first(copy)
            what = "an input of the command"
            if held := holding_of(copy):
                new = holding_of(self._target)
                is_rival = new is not None and (new.kind, new.problem) == (held.kind, held.problem)
                what = f"a better {held.kind}" if is_rival else f"another {held.kind}"
            shown = Path(self._path).with_name(copy.name) if not os.path.islink(self._path) else copy
            warnings.warn(f"{self._path} held {what}; it is kept as {shown}", InputWarning, stacklevel=4)
        self._copies = []

    def _remove(self, endings: Sequence[str]) -> None:
        for ending in endings:
            try:
                Path(f"{self._target}{ending}").unlink(missing_ok=True)
            except OSError:
                cause = f"while a program holds {self._path}{ending}"
                raise InputError(f"{self._path}: can't be written {cause}") from None

    def _copy_aside(self) -> None:
        """A better result of another run takes the place of the last that was copied."""
        if not (self._copies and _covers(self._target, self._copies[-1])):
            self._copies.append(next(name for name in self._copy_names() if not name.exists()))
        scratch = _scratch(self._target)
        try:
            shutil.copyfile(self._target, scratch)
            os.replace(scratch, self._copies[-1])
        finally:
            scratch.unlink(missing_ok=True)

    def _put_first(self, copy: Path) -> Path:
        """The newest copy gets the first name. Of two of which one covers the other, only that one stays."""
        first = next(self._copy_names())
        if copy == first:
            return first
        if _covers(first, copy):
            copy.unlink()
        elif _covers(copy, first) or not first.exists():
            os.replace(copy, first)
        elif first in self._copies:
            return copy
        else:
            spare = next(name for name in self._copy_names() if not name.exists())
            os.replace(first, spare)
            os.replace(copy, first)
            os.replace(spare, copy)
        return first

    def _copy_names(self) -> Iterator[Path]:
        stem = self._target.stem
        ending = self._target.suffix
        yield self._target.with_name(f"{stem}.previous{ending}")
        for number in itertools.count(2):
            yield self._target.with_name(f"{stem}.previous-{number}{ending}")


@contextlib.contextmanager
def replacing(path: FilePath, stale: Sequence[str] = ()) -> Iterator[Path]:
    """`OutputFile.replacing`, for a file that is written once."""
    file = OutputFile(path)
    with file.replacing(stale) as scratch:
        yield scratch
    file.settle()


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
    """Write a text file, whole or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding=encoding, errors="replace", newline="")


def ensure_writable(path: FilePath) -> None:
    """Refuse now what could not be written later, and leave nothing behind."""
    target = Path(os.path.realpath(path))
    try:
        if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
            cause = "it is a folder" if target.is_dir() else "it is read-only or no ordinary file"
            raise InputError(f"{path}: can't be written: {cause}")
        scratch = _scratch(target)
        scratch.touch()
        scratch.unlink()
    except FileNotFoundError:
        raise InputError(f"{path}: can't be written: its folder does not exist or takes no files") from None
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror}") from None


def make_folder(path: FilePath) -> Path:
    """Make a folder and those above it, unless it exists."""
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: can't make this folder: {error.strerror}") from None
    return Path(path)


def _scratch(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(_SCRATCH_NAME_BYTES)}.part{target.suffix.lower()}")


def _would_be_lost(old: Path, new: Path) -> bool:
    return (holding_of(old) is not None or is_input(old)) and not _covers(new, old)


def _covers(new: Path, old: Path) -> bool:
    new_holding = holding_of(new)
    old_holding = holding_of(old)
    if new_holding and old_holding:
        return new_holding.covers(old_holding)
    return new.is_file() and filecmp.cmp(new, old, shallow=False)


def stamp_of(path: FilePath) -> tuple[int, int, int] | None:
    """What changes when the file is replaced; None if there is none."""
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_ino, status.st_mtime_ns, status.st_size
