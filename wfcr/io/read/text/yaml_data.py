"""Reading YAML as plain data: lists, dicts and text. No tag but ``!include`` has any effect."""

from collections.abc import Hashable
from pathlib import Path
from typing import Any, NoReturn

import yaml
from yaml.composer import Composer

from wfcr.core.problem.validation import MAX_CORNERS, MAX_TURBINES
from wfcr.core.support.documents import Json
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.read.text.decoding import at, located, read_text

_MOST_VALUES = 400_000  # with aliases and includes written out
_VALUES_OF_AN_INCLUDE = 1000  # so that a file can't include others without end
_LONGEST_LISTS = {"turbines": MAX_TURBINES, "x": MAX_CORNERS, "y": MAX_CORNERS}
_DEEPEST = 60
_READ_WHEN_WANTED = ("energy_resource", "bathymetry")  # keys of large included files
_WORDS: dict[str, bool | None] = dict.fromkeys(("", "~", "null", "Null", "NULL"))
_WORDS |= dict.fromkeys(("true", "True", "TRUE"), True) | dict.fromkeys(("false", "False", "FALSE"), False)
_LIMITS = f"a farm has at most {MAX_TURBINES:,} turbines and {MAX_CORNERS:,} corners"
_TAG = "tag:yaml.org,2002:"


class Text(str):
    """A scalar as it was written, so that a name like 007 stays one, with the line of its first content."""

    line: int


def read_yaml(path: FilePath, encoding: str | None = None) -> Json:
    """The file's one document. Numbers stay `Text`."""
    return _Loader(Path(path), encoding).read()


class _Loader(Composer, yaml.CSafeLoader):
    """PyYAML's loader with limits. They count as it composes, so too large a file is not parsed whole."""

    def __init__(self, path: Path, encoding: str | None, includer: "_Loader | None" = None) -> None:
        self._path = path
        self._encoding = encoding
        self._includers: list[Path] = (
            [] if includer is None else [*includer._includers, includer._path.resolve()]
        )
        if path.resolve() in self._includers:
            raise InputError(f"{path}: the file includes itself")
        yaml.CSafeLoader.__init__(self, read_text(path, encoding))
        Composer.__init__(self)
        self._value_count: int = includer._value_count if includer else 0
        self._depth = len(self._includers)
        self._sizes: dict[str, int] = {}  # of the anchored values that are complete
        self._keys: list[str] = []  # under which each value that is being composed stands

    def read(self) -> Json:
        try:
            return self.get_single_data()
        except yaml.YAMLError as error:
            mark = getattr(error, "problem_mark", None)
            cause = getattr(error, "problem", None) or "a stray character"
            cause = cause.replace("but found another document", "it holds more than one document")
            raise InputError(f"{at(self._path, mark and mark.line + 1)}: not valid YAML: {cause}") from None

    def compose_node(self, parent: yaml.Node | None, index: yaml.Node | int | None) -> yaml.Node:
        event: Any = self.peek_event()
        count_before = self._value_count
        is_alias = isinstance(event, yaml.AliasEvent)
        if is_alias and event.anchor not in self._sizes:
            self._refuse(
                event, f"the alias *{event.anchor} is unknown, or makes the YAML too large or too deep"
            )
        self._value_count += self._sizes[event.anchor] if is_alias else 1
        if self._value_count > _MOST_VALUES or self._depth + len(self._keys) > _DEEPEST:
            self._refuse(event, f"the YAML is too large or too deep, with its aliases written out; {_LIMITS}")
        if isinstance(index, int) and index >= _LONGEST_LISTS.get(self._keys[-1], 2 * MAX_CORNERS):
            self._refuse(parent, f"this list is too long; {_LIMITS}")
        key = index.value.lower() if isinstance(index, yaml.ScalarNode) else ""
        if not is_alias:
            self.anchors.pop(event.anchor, None)  # YAML allows a name to be used again
            self._sizes.pop(event.anchor, None)
        self._keys.append(key)
        node = super().compose_node(parent, index)
        self._keys.pop()
        if node.tag == "!include" and key in _READ_WHEN_WANTED:
            node.tag = "!path"
        if event.anchor:
            self._sizes[event.anchor] = self._value_count - count_before
        return node

    def compose_mapping_node(self, anchor: Json) -> yaml.MappingNode:
        node = super().compose_mapping_node(anchor)
        names = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode) or key.value in names:
                self._refuse(key, "a key is repeated, or is no plain text")
            names.add(key.value)
        return node

    def _scalar(self, node: yaml.ScalarNode) -> Text | bool | None:
        if not node.style and node.value in _WORDS:
            return _WORDS[node.value]
        text = Text(self.construct_scalar(node))
        is_block = node.style in ("|", ">")
        text.line = node.start_mark.line + (2 if is_block else 1)
        return text

    def _mapping(self, node: yaml.MappingNode) -> dict[Hashable, Json]:
        """Keys stay text. A merged mapping may come from another file."""
        mapping = {key.value: self.construct_object(value, deep=True) for key, value in node.value}
        merged = mapping.pop("<<", {})
        bases = merged if isinstance(merged, list) else [merged]
        for base in bases:
            if isinstance(base, dict):
                mapping = base | mapping
        return mapping

    def _included_path(self, node: yaml.ScalarNode) -> Path:
        return self._path.parent / self.construct_scalar(node)

    def _include(self, node: yaml.ScalarNode) -> Json:
        self._value_count += _VALUES_OF_AN_INCLUDE
        path = self._included_path(node)
        if path.suffix.lower() not in (".yaml", ".yml"):
            return path  # for a reader that knows its format
        with located(self._path, node.start_mark.line + 1):
            loader = _Loader(path, self._encoding, self)
            data = loader.read()
        self._value_count = loader._value_count
        return data

    def _unknown_tag(self, node: yaml.Node) -> NoReturn:
        self._refuse(node, f"the YAML tag {node.tag} is not allowed")

    def _refuse(self, place: Any, cause: str) -> NoReturn:
        raise InputError(f"{at(self._path, place.start_mark.line + 1)}: {cause}")


_SCALARS = ("str", "int", "float", "bool", "null", "timestamp", "merge", "value")
_Loader.yaml_constructors = {
    **{_TAG + kind: _Loader._scalar for kind in _SCALARS},
    _TAG + "seq": _Loader.construct_sequence,
    _TAG + "map": _Loader._mapping,
    "!include": _Loader._include,
    "!path": _Loader._included_path,
    None: _Loader._unknown_tag,
}
