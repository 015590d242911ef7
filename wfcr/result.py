"""The result as users hold it: it saves, draws and describes itself."""

import importlib
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from wfcr.core.judge.audit import audit, outdated_claim
from wfcr.core.judge.findings import Findings
from wfcr.core.problem.built_farm import BuiltFarm
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.io.read.formats.result import read_findings
from wfcr.io.write.summary import headline, summary

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes
    from pandapower import pandapowerNet

PICTURES = ("png", "svg", "pdf")
# By ending: the module and the function that write it. They are imported when asked for.
_WRITERS = {
    "json": "io.write.result:write_result",
    **dict.fromkeys(PICTURES, "plotting.layout:save_picture"),
    "html": "plotting.report:write_report",
    "dxf": "io.write.dxf:write_dxf",
    "geojson": "io.write.geojson:write_geojson",
    **dict.fromkeys(("kml", "gpkg"), "io.write.gis:write_gis"),
    **dict.fromkeys(("csv", "xlsx"), "io.write.schedule:write_schedule"),
    **dict.fromkeys(("yaml", "yml"), "io.write.windio:write_windio"),
}
FORMATS = tuple(_WRITERS)


class Result(Findings):
    """What `wfcr.solve` found. In a notebook it shows its picture and its summary.

    Attributes:
        status: optimal, feasible, infeasible (proved) or unknown; from `wfcr.evaluate`, feasible or invalid.
        cost: Of the layout; None if there is none.
        bound: A cost that no layout can beat; None unless it holds for the whole problem as posed.
        gap: (cost − bound) / cost.
        links: Each has ``source``, ``target``, ``load``, ``cable``, ``length``, ``cost`` and ``path``.
        layout: The same as a `wfcr.Layout`.
        cost_parts: The cost, split into cable, installation, losses and whatever else has a price.
        built: The names of the turbines that are built.
        net_value: What they earn, less all that the layout costs; None without ``turbine_values``.
        lost_energy: The MWh a year that failed cables lose; None without `wfcr.Outages`.
        trace: Steps of ``seconds``, ``cost``, ``bound`` and the ``source`` that found the layout.
        seconds: The time that the job took.
        iterations: Those of the main method.
        statistics: What the method counted, such as nodes and cuts: a mapping that prints as a table.
        interrupted: Whether Ctrl-C ended the run.
        message: Why there is no layout, or what else should be known.
        variables: The values of the variables that your own constraints brought, by name.
        faults: For a result from a file or from `wfcr.evaluate`, the rules that it breaks.
        problem: What was solved.
        method: Its name.
        options: Its options and the job's limits.
        seed: The job's.
        versions: Of wfcr, Python and the numerical packages.
    """

    def summary(self) -> str:
        """The text that `wfcr solve` prints: the farm, the status and the bill of cables."""
        return summary(self)

    def plot(
        self, ax: "Axes | None" = None, *, names: bool | None = None, candidates: Given = None
    ) -> "Axes":
        """Draw the layout, and return the axes.

        Args:
            ax: Matplotlib axes; by default those of a new figure.
            names: Whether to draw the nodes' names; by default, where they fit.
            candidates: A study from `wfcr.studies.candidate_costs`, whose costs or bounds are written in.
        """
        from wfcr.plotting.layout import plot_layout, short

        notes = None
        if candidates is not None:
            rows = candidates.table.fillna(0).itertuples()
            notes = {
                row.substation: short(row.cost) if row.status == "optimal" else f"≥ {short(row.bound)}"
                for row in rows
            }
        return plot_layout(self, ax, names, notes)

    def to_pandapower(
        self,
        *,
        voltage: float | None = None,
        rating: float | None = None,
        power_factor: float | None = None,
        band: float = 0.05,
    ) -> "pandapowerNet":
        """The layout as a pandapower net, with an AC power flow at full output already run.

        ``res_line`` has each cable's loading and losses, and ``res_bus`` each node's voltage. An overload or
        a voltage out of band gets a warning. It needs ``pip install pandapower``.

        Args:
            voltage: In kV; by default the problem's, or the cables' own.
            rating: The largest turbine's MW; by default the problem's ratings.
            power_factor: Of the turbines; by default the problem's, or else 1.
            band: How far a voltage may be from nominal, as a share.
        """
        from wfcr.io.write.power_flow import power_flow

        if power_factor is None:
            power_factor = self.problem.power_factor or 1.0
        return power_flow(_as_built(self), voltage, rating, power_factor, band)

    def to_networkx(self) -> "networkx.DiGraph":
        """A graph of named nodes, whose edges point the way that power flows."""
        from wfcr.io.write.graph import to_graph

        return to_graph(_as_built(self))

    def save(
        self, path: str | os.PathLike[str], *, names: bool | None = None, negative_substations: bool = False
    ) -> None:
        """Write a file, whole or not at all.

        Args:
            path: Its ending names the format: .json (the result file), .png, .svg, .pdf, .html, .geojson,
                .kml, .gpkg, .dxf, .csv (the schedule), .orbit.csv (ORBIT's strings), .xlsx (a workbook), or
                .yaml (windIO).
            names: For pictures, as in `plot`.
            negative_substations: In windIO, number them up to -1, as IEA Wind's reference plants do.
        """
        kind = output_format(path)
        if kind not in ("json", "html", *PICTURES) and self.layout is None:
            raise InputError(f"{path}: the result holds no layout to export")
        is_orbit = Path(path).name.lower().endswith(".orbit.csv")
        module, function = ("io.write.orbit:write_orbit" if is_orbit else _WRITERS[kind]).split(":")
        style: list[bool | None] = []
        if kind in ("html", *PICTURES):
            style = [names]
        elif kind in ("yaml", "yml"):
            style = [negative_substations]
        shows_sites = kind in ("json", "html", "xlsx", *PICTURES)
        write = getattr(importlib.import_module(f"wfcr.{module}"), function)
        write(self if shows_sites else _as_built(self), path, *style)

    def __repr__(self) -> str:
        return f"<Result of {self.method}: {headline(self)}>"

    def _repr_html_(self) -> str:
        from wfcr.plotting.layout import layout_html

        return layout_html(self, self.summary())


def read_result(path: str | os.PathLike[str]) -> Result:
    """Open a result file, with its figures as they were written.

    If the check rejects them, because the file was edited or a rule has been corrected since, a warning
    says so, ``faults`` lists why, and pictures and reports call the result invalid.

    Args:
        path: A file from ``out=`` or `Result.save`, of this release or any earlier one.
    """
    found = read_findings(path)
    faults = tuple(audit(found) if found.layout is not None else ())
    if faults:
        warnings.warn(f"{path} is invalid: {faults[0]}", InputWarning, stacklevel=2)
    elif doubt := outdated_claim(found):
        warnings.warn(f"{path}: {doubt}; solve it again", InputWarning, stacklevel=2)
    return as_result(found, faults=faults)


def as_result(found: Findings, **changes: Given) -> Result:
    """Findings as the `Result` that users hold, with some fields changed."""
    return Result(**vars(found) | changes)


def _as_built(result: Result) -> Result:
    """The result without its empty sites, for exports."""
    if result.layout is None or result.layout.is_built.all():
        return result
    farm = BuiltFarm(result.problem, result.layout.is_built)
    return as_result(result, problem=farm.problem, layout=farm.lower(result.layout))


def output_format(path: str | os.PathLike[str]) -> str:
    """The format that a path's ending names. An unknown one is refused."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"{path}: the file's ending must name a format: {', '.join(FORMATS)}")
    return kind
