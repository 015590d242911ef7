"""Writing a file so that it is either whole or untouched."""

import contextlib
import os
import secrets
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath


@contextlib.contextmanager
def replacing(
    path: FilePath, stale: Sequence[str] = (), at_last: Callable[[], object] = lambda: None
) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which takes the place of ``path`` on success.

    Files named as ``path`` with one of ``stale`` after it belong to the old file, and go with it.
    ``at_last`` is called in the last moment before the old file goes.
    """
    target = Path(os.path.realpath(path))
    scratch = _scratch(target)
    try:
        yield scratch
        with open(scratch, "rb+") as written:
            os.fsync(written.fileno())
        for ending in stale:
            try:
                Path(f"{target}{ending}").unlink(missing_ok=True)
            except OSError:
                raise InputError(f"{path}: can't be written while a program holds {path}{ending}") from None
        at_last()
        os.replace(scratch, target)
    except OSError as error:
        raise InputError(f"{path}: can't be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


def write_text(path: FilePath, text: str, encoding: str = "utf-8") -> None:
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
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: can't make this folder: {error.strerror}") from None
    return Path(path)


def _scratch(target: Path) -> Path:
    return target.with_name(f".{secrets.token_hex(6)}.part{target.suffix.lower()}")
