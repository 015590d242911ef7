"""Reading YAML as plain data: lists, dicts and text. No tag but ``!include`` has any effect."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from wfcr.core.problem.validation import MAX_CORNERS, MAX_TURBINES
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.decoding import at, located, read_text

_MOST_VALUES = 400_000  # with aliases and includes written out
_LONGEST_LISTS = {"turbines": MAX_TURBINES, "x": MAX_CORNERS, "y": MAX_CORNERS}
_DEEPEST = 60
_LARGE = ("energy_resource", "bathymetry")  # included files that are read only when they are wanted
_TAGS = ("str", "int", "float", "bool", "null", "seq", "map")
_WORDS: dict[str, bool | None] = dict.fromkeys(("", "~", "null", "Null", "NULL"))
_WORDS |= dict.fromkeys(("true", "True", "TRUE"), True) | dict.fromkeys(("false", "False", "FALSE"), False)
_LIMITS = f"a farm has at most {MAX_TURBINES:,} turbines and {MAX_CORNERS:,} corners"
_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)


class Text(str):
    """A scalar as it was written, so that a name like 007 stays one, with the line of its first content."""

    line: int


def read_yaml(path: FilePath, encoding: str | None = None) -> Any:
    return _Builder(encoding).read(Path(path), 0)


class _Builder:
    """Builds from the parser's events, so that too large a file is refused before it is parsed whole."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._values = encoding, 0
        self._open: list[Path] = []
        self._anchors: dict[tuple[Path, str], tuple[Any, int]] = {}  # each value, with its size

    def read(self, path: Path, depth: int) -> Any:
        if path.resolve() in self._open:
            raise InputError(f"{path}: the file includes itself")
        self._open.append(path.resolve())
        events, documents = yaml.parse(read_text(path, self._encoding), _Loader), []
        try:
            for event in events:
                if isinstance(event, yaml.NodeEvent):
                    documents.append(self._build(event, events, path, depth))
        except yaml.YAMLError as error:
            mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None)
            place = at(path, mark and mark.line + 1)
            raise InputError(f"{place}: not valid YAML: {cause or 'a stray character'}") from None
        if len(documents) > 1:
            raise InputError(f"{path}: not valid YAML: it holds more than one document")
        self._open.pop()
        return documents[0] if documents else None

    def _build(self, event: Any, events: Iterator[Any], path: Path, depth: int, key: str = "") -> Any:
        line, before = event.start_mark.line + 1, self._values
        if isinstance(event, yaml.AliasEvent):
            if (path, event.anchor) not in self._anchors:
                raise InputError(
                    f"{at(path, line)}: the alias *{event.anchor} is unknown, or makes the "
                    "YAML too large or too deep"
                )
            value, size = self._anchors[path, str(event.anchor)]
            self._count(size, path, line, depth)
            return value
        self._count(1, path, line, depth)
        if event.tag == "!include" and isinstance(event, yaml.ScalarEvent):
            value = self._include(event.value, path, line, depth)
        elif event.tag and event.tag.removeprefix("tag:yaml.org,2002:") not in _TAGS:
            raise InputError(f"{at(path, line)}: the YAML tag {event.tag} is not allowed")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = []
            while not isinstance(item := next(events), yaml.SequenceEndEvent):
                value.append(self._build(item, events, path, depth + 1))
                if len(value) > _LONGEST_LISTS.get(key.lower(), 2 * MAX_CORNERS):
                    raise InputError(f"{at(path, line)}: this list is too long; {_LIMITS}")
        elif isinstance(event, yaml.MappingStartEvent):
            value = self._mapping(events, path, depth)
        elif not event.style and event.value in _WORDS:
            value = _WORDS[event.value]
        else:
            value = Text(event.value)
            value.line = line + (event.style in ("|", ">"))
        if event.anchor:
            self._anchors[path, event.anchor] = value, self._values - before
        return value

    def _count(self, values: int, path: Path, line: int, depth: int) -> None:
        self._values += values
        if self._values > _MOST_VALUES or depth > _DEEPEST:
            cause = "the YAML is too large or too deep, with its aliases written out"
            raise InputError(f"{at(path, line)}: {cause}; {_LIMITS}")

    def _include(self, name: str, path: Path, line: int, depth: int) -> Any:
        self._values += 1000
        if Path(name).suffix.lower() not in (".yaml", ".yml"):
            return path.parent / name  # for a reader that knows its format
        with located(path, line):
            return self.read(path.parent / name, depth + 1)

    def _mapping(self, events: Iterator[Any], path: Path, depth: int) -> dict[str, Any]:
        built: dict[str, Any] = {}
        while not isinstance(key := next(events), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent) or key.value in built:
                raise InputError(
                    f"{at(path, key.start_mark.line + 1)}: a key is repeated, or is no plain text"
                )
            first = next(events)
            if key.value.lower() in _LARGE and getattr(first, "tag", "") == "!include":
                built[key.value] = path.parent / first.value
            else:
                built[key.value] = self._build(first, events, path, depth + 1, key.value)
        merged = built.pop("<<", {})
        for base in merged if isinstance(merged, list) else [merged]:
            built = (base if isinstance(base, dict) else {}) | built
        return built
