"""Finding a user's own method or fixing rule by its name, and sending its code to other machines."""

import ast
import contextlib
import importlib
import inspect
import os
import pickle
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wfcr.core.support.errors import InputError


def is_reference(name: object) -> bool:
    """Whether a name has the form ``module:name``."""
    return isinstance(name, str) and ":" in name


def load(reference: str, folder: Path | None = None) -> Any:
    """What ``module:name`` or ``file.py:name`` stands for. Modules are sought in ``folder`` first."""
    place, _, name = reference.rpartition(":")
    folder = (folder or Path.cwd()).resolve()
    if place.endswith(".py"):
        folder = (folder / place).parent
        place = Path(place).stem
    with _importing_from(folder):
        try:
            module = importlib.import_module(place)
        except Exception as error:  # the user's module can raise anything
            raise InputError(f"{reference}: can't be imported: {_cause(error, folder)}") from None
    if not hasattr(module, name):
        raise InputError(f"{reference}: {getattr(module, '__file__', place)} has no {name!r}")
    return getattr(module, name)


def portable_name(thing: Any) -> str:
    """The reference under which `sources` makes it known."""
    return f"{thing.__module__}:{thing.__qualname__}"


def sources(thing: object) -> dict[str, str]:
    """The text of a thing's module, and of the modules beside it that it imports, by relative path."""
    module = sys.modules[thing.__module__]
    file = Path(inspect.getsourcefile(module) or "").resolve()
    root = file.parents[module.__name__.count(".") + (file.name == "__init__.py")]
    installed = any(root == Path(path).resolve() for path in sysconfig.get_paths().values())
    found = {}
    waiting = [module.__name__]
    while waiting:
        parts = waiting.pop().split(".")
        if parts[0] == "wfcr" or (installed and parts[0] != module.__name__.split(".")[0]):
            continue
        packages = [Path(*parts[:end], "__init__.py") for end in range(1, len(parts) + 1)]
        for path in (*packages, Path(*parts[:-1], f"{parts[-1]}.py")):
            if path.as_posix() not in found and (root / path).is_file():
                found[path.as_posix()] = text = (root / path).read_text(encoding="utf-8")
                waiting += _imports(text, path.parent.parts)
    return found


def unpack(code: dict[str, str], folder: Path) -> None:
    """Write what `sources` gave, and make it the first place to import from."""
    for name, text in code.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    sys.path.insert(0, str(folder))


def _imports(text: str, package: tuple[str, ...]) -> Iterator[str]:
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = list(package[: len(package) - node.level + 1]) if node.level else []
            base += [node.module] if node.module else []
            yield from (".".join([*base, alias.name]) for alias in node.names)
            yield from [".".join(base)] if base else []


@contextlib.contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        if str(folder) not in sys.path:  # last, for what the module imports only when it runs
            sys.path.append(str(folder))


def _cause(error: Exception, folder: Path) -> str:
    place = ""
    trace = error.__traceback__
    while trace:
        file = trace.tb_frame.f_code.co_filename
        if file.startswith(str(folder) + os.sep):
            place = f"{Path(file).name}, line {trace.tb_lineno}: "
        trace = trace.tb_next
    return f"{place}{type(error).__name__}: {error}"


def pickled_with_code(things: tuple[Any, ...]) -> bytes:
    """Classes or instances, with the code of their modules unless those are installed."""
    if not things:
        return pickle.dumps(things)
    import cloudpickle

    installed = tuple(sysconfig.get_paths()[name] for name in ("purelib", "platlib", "stdlib"))
    modules = {sys.modules.get(thing.__module__) for thing in things} - {None}
    modules = {module for module in modules if not str(getattr(module, "__file__", "")).startswith(installed)}
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        return bytes(cloudpickle.dumps(things))
    finally:
        for module in modules:
            with contextlib.suppress(ValueError):
                cloudpickle.unregister_pickle_by_value(module)
