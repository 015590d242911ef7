"""The flags for what a command writes of a result. Files are checked before any work is done for them."""

import argparse
import importlib
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path

from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.write.dxf import load_ezdxf
from wfcr.io.write.files import ensure_writable
from wfcr.result import FORMATS, PICTURES, Result, output_format


def add_style_flags(parser: argparse._ActionsContainer) -> None:
    """Declare the flags that change how a picture or an export looks."""
    add = parser.add_argument
    add(
        "--names",
        action=argparse.BooleanOptionalAction,
        help="draw all nodes' names; default: those that fit",
    )
    add("--negative-substations", action="store_true", help="in windIO, the last substation is node -1")


def add_output_flags(parser: argparse.ArgumentParser, what: str) -> None:
    """Declare the flags that name the files to write."""
    group = parser.add_argument_group("files")
    formats = ".json, .geojson, .kml, .gpkg, .dxf, .csv, .orbit.csv, .xlsx, .yaml (windIO) or .html"
    group.add_argument(
        "--out", action="append", default=[], metavar="FILE", help=f"{what}; repeat it for {formats}"
    )
    group.add_argument(
        "--plot", action="append", default=[], metavar="FILE", help=".png, .svg, .pdf or .html"
    )
    add_style_flags(group)
    group.add_argument(
        "--power-flow", action="store_true", help="print loadings, voltages and losses, by pandapower"
    )


def output_flags_given(flags: argparse.Namespace) -> bool:
    """Whether the command is to write anything but its summary."""
    return bool(
        flags.out or flags.plot or flags.power_flow or flags.names is not None or flags.negative_substations
    )


def check_outputs(flags: argparse.Namespace, problem: Problem, inputs: Sequence[str]) -> None:
    """Refuse now any output that could not be made after the work."""
    for path in flags.out:
        check_output(path, FORMATS, inputs)
    for path in flags.plot:
        check_output(path, (*PICTURES, "html"))
    kinds = warn_of_unused_styles(flags, flags.out + flags.plot)
    if "kml" in kinds and problem.crs is None:
        raise InputError("KML needs the farm's place on Earth; give --crs")
    if "dxf" in kinds:
        load_ezdxf()
    if kinds & {*PICTURES, "html"}:
        importlib.import_module("wfcr.plotting.layout")  # slow, so it belongs inside the time limit
    if flags.power_flow:
        from wfcr.io.write.power_flow import network_voltage, require_pandapower, turbine_megawatts

        turbine_megawatts(problem, None)
        network_voltage(problem, None)
        require_pandapower()


def warn_of_unused_styles(flags: argparse.Namespace, paths: list[str]) -> set[str]:
    """Warn of style flags that none of these files uses. Return the files' formats."""
    kinds = set(map(output_format, paths))
    if flags.names is not None and not kinds & {*PICTURES, "html"}:
        warnings.warn("--names has no effect without a picture", InputWarning, stacklevel=1)
    if flags.negative_substations and not kinds & {"yaml", "yml"}:
        warnings.warn(
            "--negative-substations has no effect without a windIO file", InputWarning, stacklevel=1
        )
    return kinds


def deliver(result: Result, flags: argparse.Namespace, text: str, written: str | None = None) -> None:
    """Print and save. A closed pipe must not cost the files, nor one file's failure the others."""
    paths = [path for path in flags.out + flags.plot if path != written and result.links]
    try:
        print(text)
    finally:
        write_each(
            paths, partial(result.save, names=flags.names, negative_substations=flags.negative_substations)
        )
    if flags.power_flow and result.links:
        from wfcr.io.write.power_flow import power_flow_text

        net = result.to_pandapower()
        print("\n" + power_flow_text(net))


def write_each(paths: Iterable[str], write: Callable[[str], object]) -> None:
    """One file's failure does not cost the others."""
    failures = []
    for path in dict.fromkeys(paths):
        try:
            write(path)
        except InputError as error:
            failures.append(str(error))
        except BrokenPipeError:
            continue  # the file is written, and only the word of it is lost
        except Exception as error:  # of a library that draws or writes it
            failures.append(f"{path}: can't be written: {type(error).__name__}: {error}")
    if failures:
        raise InputError("; ".join(failures))


def check_output(path: str, endings: Sequence[str], inputs: Iterable[str] = ()) -> None:
    """Refuse a path with another ending, one that can't be written, and an input's."""
    if not os.path.isdir(path) and Path(path).suffix.lower()[1:] not in endings:
        raise InputError(f"{path}: the file must end in {', '.join(f'.{ending}' for ending in endings)}")
    ensure_writable(path)
    if os.path.exists(path) and any(
        os.path.exists(other) and os.path.samefile(path, other) for other in inputs
    ):
        raise InputError(f"{path}: this is an input of the command, and would be overwritten")
