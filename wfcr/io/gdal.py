"""GDAL, in a process of its own that has only the drivers asked for, and sees only plain file names.

GDAL picks a driver by a file's content, and some drivers open other files or the network. It also reads
meaning into a path's ! ; and prefixes. So it gets copies in an empty folder, and never a user's path.
"""

import os
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from wfcr.core.support.child import Child
from wfcr.core.support.errors import InputError

DRIVERS = {
    ".kml": ("LIBKML", "KML"),
    ".shp": ("ESRI Shapefile",),
    ".gpkg": ("GPKG",),
    ".pbf": ("OSM",),
    ".osm": ("OSM",),
}
PLAIN_STEM = "file"


class Layer(NamedTuple):
    """One layer of a GIS file, as it passes between the processes.

    ``shapes`` are in well-known binary. There is a column for each field.
    """

    name: str
    crs: str | None
    shapes: Sequence[bytes | None]
    fields: Sequence[str]
    columns: Sequence[np.ndarray]


def read_layers(
    sources: Sequence[Mapping[str, bytes]], ending: str, encoding: str | None, most: int
) -> list[list[Layer]]:
    """Each source has its files' contents by their endings; the one of ``ending`` is opened."""
    return list(_ask(ending, "read", sources, ending, encoding, most))


def written(layers: Sequence[Layer], ending: str) -> bytes:
    """The bytes of a GIS file with these layers."""
    return bytes(_ask(ending, "write", layers, ending))


def _ask(ending: str, *question: object) -> Any:
    others = ",".join(name for name in _all_drivers() if name not in DRIVERS[ending])
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            return _in_child((folder, *question), GDAL_SKIP=others, OGR_SKIP="")
    except OSError as error:
        raise InputError(f"there is no room for a scratch copy: {error.strerror}") from None


@cache
def _all_drivers() -> list[str]:
    return list(_in_child((os.curdir, "drivers"), GDAL_SKIP="", OGR_SKIP=""))


def _in_child(question: tuple[object, ...], **environment: str) -> Any:
    child = Child(Gdal, subprocess.DEVNULL, **environment)
    try:
        return child.ask(question)
    except RuntimeError as error:
        reason = str(error).split(": ", 1)[-1].split("; It might help")[0]
        raise InputError(f"GDAL says: {reason:.300}") from None
    except (EOFError, BrokenPipeError):
        raise InputError("GDAL crashed on it") from None
    finally:
        child.close()


class Gdal:
    """Answers the questions, in the child process."""

    def __init__(self) -> None:
        # pyogrio would import these if it could, which takes longer than all else here.
        unwanted: dict[str, Any] = dict.fromkeys(("pandas", "geopandas", "pyarrow", "pyproj"))
        sys.modules.update(unwanted)
        warnings.simplefilter("ignore")
        import pyogrio

        self._pyogrio = pyogrio

    def __call__(self, question: tuple[Any, ...]) -> Any:
        folder, task, *arguments = question
        os.chdir(folder)
        return getattr(self, task)(*arguments)

    def drivers(self) -> list[str]:
        """The names of the drivers that are loaded."""
        return list(self._pyogrio.list_drivers())

    def read(
        self, sources: Sequence[Mapping[str, bytes]], ending: str, encoding: str | None, most: int
    ) -> list[list[Layer]]:
        """The layers of each file."""
        options = {"USE_CUSTOM_INDEXING": "NO"} if DRIVERS[ending] == ("OSM",) else {}  # for negative ids
        found = []
        for files in sources:
            for suffix, content in files.items():
                Path(PLAIN_STEM + suffix).write_bytes(content)
            layers = []
            source = PLAIN_STEM + ending
            for name, _ in self._pyogrio.list_layers(source):
                about, _, shapes, columns = self._pyogrio.raw.read(
                    source, name, encoding, force_2d=True, max_features=most + 1, **options
                )
                if shapes is not None and len(shapes):
                    layers.append(Layer(str(name), about["crs"], shapes, about["fields"], columns))
                    most = max(0, most - len(shapes))
            found.append(layers)
            for suffix in files:
                Path(PLAIN_STEM + suffix).unlink(missing_ok=True)
        return found

    def write(self, layers: Sequence[Layer], ending: str) -> bytes:
        """The bytes of a file with these layers."""
        file = Path(PLAIN_STEM + ending)
        for layer in layers:
            self._pyogrio.raw.write(
                file.name,
                layer.shapes,
                layer.columns,
                layer.fields,
                layer=layer.name,
                driver=DRIVERS[ending][0],
                geometry_type="Unknown",
                crs=layer.crs,
                append=file.exists(),
            )
        return file.read_bytes()
