"""A drawing for CAD, in metres on the farm's plane, with a layer for each cable type."""

import re
from types import ModuleType

import numpy as np

from wfcr.core.geometry.outlines import rings_of
from wfcr.core.geometry.segments import spacing
from wfcr.core.judge.findings import Findings
from wfcr.core.support.documents import Document
from wfcr.core.support.errors import InputError
from wfcr.core.support.extras import needs
from wfcr.core.support.text import printable
from wfcr.io.conventions import FilePath
from wfcr.io.write.files import replacing
from wfcr.io.write.summary import cable_totals

_CABLE_COLOURS = (5, 30, 3, 6, 2, 4, 1)  # in AutoCAD's index
_GREY = 8
_BLACK = 7
_LONGEST_LAYER_NAME = 200
_SYMBOLS_A_SPACING = 12
_DASHES = (1.5, 1, -0.5)  # symbols: the pattern's length, its dash and its gap
_VIEW = 1.2  # times the farm's extent


def load_ezdxf() -> ModuleType:
    """The package ezdxf, or a message that names the extra."""
    try:
        import ezdxf
    except ImportError:
        raise InputError(needs("a DXF file", "dxf")) from None
    return ezdxf


def write_dxf(result: Findings, path: FilePath) -> None:
    """Write the layout and its site as DXF."""
    ezdxf = load_ezdxf()
    problem = result.problem
    drawing = ezdxf.new("R2010", units=ezdxf.units.M)
    space = drawing.modelspace()
    size = spacing(problem.nodes) / _SYMBOLS_A_SPACING

    def layer(name: str, colour: int = _BLACK) -> Document:
        """Layers' names ignore case, and lack some signs, so two cables may ask for the same."""
        name = plain = re.sub(r"""[<>/\\":;?*|,=`^\x00-\x1f]""", "_", name)[:_LONGEST_LAYER_NAME]
        count = 1
        while name in drawing.layers:
            count += 1
            name = f"{plain} ({count})"
        drawing.layers.add(name, color=colour)
        return {"layer": name}

    borders = [] if problem.border is None else [problem.border]
    for name, outlines in (
        ("border", borders),
        ("obstacles", problem.obstacles),
        ("zones", [zone.points for zone in problem.zones]),
    ):
        on_layer = layer(name, _GREY) if outlines else {}
        for ring in (ring for outline in outlines for ring in rings_of(outline)):
            space.add_lwpolyline(ring.tolist(), close=True, dxfattribs=on_layer)
    on_layer = layer("priced lines", _GREY) if problem.priced_lines else {}
    for line in problem.priced_lines:
        space.add_lwpolyline(line.points.tolist(), dxfattribs=on_layer)
    drawing.linetypes.add("DASHED", [length * size for length in _DASHES])
    for rank, total in enumerate(cable_totals(result)):
        on_layer = layer(f"cable {total.cable}", _CABLE_COLOURS[rank % len(_CABLE_COLOURS)])
        for link in (link for link in result.links if link.cable == total.cable):
            space.add_lwpolyline(
                link.path, dxfattribs=on_layer | ({} if link.load else {"linetype": "DASHED"})
            )
    turbines = layer("turbines")
    substations = layer("substations")
    names = layer("names")
    for node, (name, place) in enumerate(zip(problem.names, problem.nodes, strict=True)):
        is_turbine = node < problem.turbine_count
        space.add_circle(
            place.tolist(), size / (2 if is_turbine else 1), turbines if is_turbine else substations
        )
        space.add_text(
            _without_codes(name), height=size, dxfattribs=names | {"insert": (place + size).tolist()}
        )
    drawing.set_modelspace_vport(
        _VIEW * np.ptp(problem.nodes, axis=0).max(), problem.nodes.mean(axis=0).tolist()
    )
    with replacing(path) as scratch:
        drawing.saveas(scratch)


def _without_codes(name: str) -> str:
    """CAD acts on a caret, on two per cent signs, and on a backslash before U+ or M+."""
    text = printable(name).replace("\n", " ").replace("^", "^ ")
    if "%%" in text:
        text = text.replace("%", "%%%")
    return re.sub(r"\\(?=[UM]\+)", r"\\U+005C", text, flags=re.IGNORECASE)
