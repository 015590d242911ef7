"""Reading YAML as plain data, and telling its three dialects of farm apart."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from wfcr.core.errors import InputError
from wfcr.core.losses import Losses
from wfcr.io.optiwindnet_files import site_from_optiwindnet
from wfcr.io.problem_file import losses_from_dict, site_from_dict
from wfcr.io.site import Site
from wfcr.io.text import at, located, read_json, read_text
from wfcr.io.windio_files import site_from_windio
from wfcr.io.writing import FilePath

_MOST_VALUES = 1_000_000  # with aliases and includes written out
_DEEPEST = 60
_WORDS = {"": None, "~": None, "null": None, "true": True, "True": True, "false": False, "False": False}


class Text(str):
    """A scalar as it was written, so that a name like 007 stays one, with the line of its first content."""

    line: int


def read_yaml_site(path: FilePath, encoding: str | None = None) -> Site:
    document = read_yaml(path, encoding)
    first = document[0] if isinstance(document, list) and document else document
    with located(path):
        if isinstance(document, Mapping) and "TURBINES" in document:
            return site_from_optiwindnet(path, document)
        if isinstance(first, Mapping) and ("layouts" in first or "wind_farm" in first):
            return site_from_windio(document)
        if isinstance(document, Mapping) and "format" in document:
            return site_from_dict(document)
        raise InputError(
            "this is no windIO farm (layouts), OptiWindNet site (TURBINES) or wfcr problem (format)"
        )


def read_losses(path: FilePath) -> Losses:
    document = read_json(path) if Path(path).suffix.lower() == ".json" else read_yaml(path)
    with located(path):
        return losses_from_dict(document)


def read_yaml(path: FilePath, encoding: str | None = None) -> Any:
    return _Builder(encoding).read(Path(path), 0)


class _Builder:
    """Builds lists, dicts and text from the parser's nodes. No tag but ``!include`` has any effect."""

    def __init__(self, encoding: str | None) -> None:
        self._encoding, self._values = encoding, 0
        self._open: list[Path] = []

    def read(self, path: Path, depth: int) -> Any:
        if path.resolve() in self._open:
            raise InputError(f"{path}: the file includes itself")
        try:
            root = yaml.compose(read_text(path, self._encoding), yaml.BaseLoader)
        except yaml.YAMLError as error:
            mark, cause = getattr(error, "problem_mark", None), getattr(error, "problem", None)
            raise InputError(
                f"{at(path, mark and mark.line + 1)}: not valid YAML: {cause or 'a stray character'}"
            ) from None
        except RecursionError:
            raise InputError(f"{path}: the YAML is nested too deeply") from None
        self._open.append(path.resolve())
        document = None if root is None else self._build(root, path, depth)
        self._open.pop()
        return document

    def _build(self, node: Any, path: Path, depth: int) -> Any:
        line = node.start_mark.line + 1
        self._values += 1
        if self._values > _MOST_VALUES or depth > _DEEPEST:
            raise InputError(
                f"{at(path, line)}: the YAML is too large or too deep, with its aliases written out"
            )
        if node.tag == "!include" and isinstance(node.value, str):
            self._values += 1000
            if Path(node.value).suffix.lower() not in (".yaml", ".yml"):
                return None  # wind resources and the like
            with located(path, line):
                return self.read(path.parent / node.value, depth + 1)
        if node.tag.removeprefix("tag:yaml.org,2002:") not in (
            "str",
            "int",
            "float",
            "bool",
            "null",
            "seq",
            "map",
        ):
            raise InputError(f"{at(path, line)}: the YAML tag {node.tag} is not allowed")
        if isinstance(node, yaml.SequenceNode):
            return [self._build(item, path, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, path, depth)
        if node.style is None and node.value in _WORDS:
            return _WORDS[node.value]
        text = Text(node.value)
        text.line = line + (node.style in ("|", ">"))
        return text

    def _mapping(self, node: Any, path: Path, depth: int) -> dict[str, Any]:
        built: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key.value, str) or key.value in built:
                raise InputError(
                    f"{at(path, key.start_mark.line + 1)}: a key is repeated, or is no plain text"
                )
            built[key.value] = self._build(value, path, depth + 1)
        merged = built.pop("<<", {})
        for base in merged if isinstance(merged, list) else [merged]:
            built = (base if isinstance(base, dict) else {}) | built
        return built
