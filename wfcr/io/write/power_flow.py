"""An AC power flow of a layout, by pandapower, with every turbine at its rating."""

import math
import warnings
from types import ModuleType
from typing import TYPE_CHECKING

from wfcr.core.electrical.voltages import differ, kilovolts, mixed_voltages, voltage_doubt
from wfcr.core.judge.bill import link_name
from wfcr.core.judge.findings import Findings
from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError, InputWarning, number
from wfcr.core.support.extras import needs
from wfcr.core.support.text import aligned, printable

if TYPE_CHECKING:
    from pandapower import pandapowerNet

_SHORTEST_LINE = 1e-3  # metres
_OVERLOADED = 100.05  # per cent, so that it shows as over 100.0


def require_pandapower() -> ModuleType:
    """The package pandapower, or a message that names the extra."""
    try:
        import pandapower
    except ImportError:
        raise InputError(needs("the power flow", "pandapower")) from None
    return pandapower


def turbine_megawatts(problem: Problem, rating: float | None) -> list[float]:
    """Refuses a problem that lacks what a power flow needs."""
    if not all(cable.resistance or cable.reactance for cable in problem.cables):
        raise InputError("the power flow needs each cable's resistance, in ohm/km")
    if rating is not None:
        return (number(rating, "the rating", positive=True) * problem.units / problem.units.max()).tolist()
    if problem.ratings is None:
        raise InputError("the power flow needs the turbines' ratings: give --rating MW, or rating=")
    return list(problem.ratings)


def power_flow(
    result: Findings, voltage: float | None, rating: float | None, power_factor: float, band: float
) -> "pandapowerNet":
    """The layout as a pandapower net, with its power flow run."""
    pandapower = require_pandapower()
    problem = result.problem
    if not result.links:
        raise InputError("the result holds no layout, so there is no power flow")
    megawatts = turbine_megawatts(problem, rating)
    kilovolts = network_voltage(problem, voltage)
    if (power_factor := number(power_factor, "the power factor", positive=True)) > 1:
        raise InputError(f"the power factor is at most 1, not {power_factor:g}")
    net = pandapower.create_empty_network(problem.name)
    cables = {cable.name: cable for cable in problem.cables}
    used = {end for link in result.links for end in (link.source, link.target)}
    buses = {name: pandapower.create_bus(net, kilovolts, name) for name in problem.names if name in used}
    for name in problem.substation_names:
        if name in used:
            pandapower.create_ext_grid(net, buses[name], name=name)
    for name, power in zip(problem.turbine_names, megawatts, strict=True):
        pandapower.create_sgen(net, buses[name], power, power * math.tan(math.acos(power_factor)), name=name)
    per_unit = max(power / units for power, units in zip(megawatts, problem.units.tolist(), strict=True))
    for link in result.links:
        cable = cables[link.cable]
        carried = cable.rating or (cable.capacity or 0) * per_unit
        pandapower.create_line_from_parameters(
            net,
            buses[link.source],
            buses[link.target],
            max(link.length, _SHORTEST_LINE) / 1000,
            cable.resistance,
            cable.reactance or 0.0,
            cable.capacitance or 0.0,
            (cable.ampacity or 0) / 1000 or carried / (math.sqrt(3) * (cable.voltage or kilovolts)),
            name=link_name(link.source, link.target),
            g_us_per_km=cable.insulation_loss / kilovolts**2,
            in_service=bool(link.load),  # a ring's tie is open
        )
    try:
        pandapower.runpp(net, init="flat", calculate_voltage_angles=False, numba=False)
    except pandapower.LoadflowNotConverged:
        raise InputError(f"the power flow does not converge at {kilovolts:g} kV; check the units") from None
    _warn(net, number(band, "the voltage band", positive=True))
    return net


def network_voltage(problem: Problem, given: float | None) -> float:
    """The kV of a power flow: as given, or else the problem's."""
    if voltage := kilovolts(given) or problem.known_voltage:
        for rated in sorted({cable.voltage for cable in problem.cables if cable.voltage}):
            if given and differ(rated, voltage):
                warnings.warn(voltage_doubt(rated, voltage, "the power flow"), InputWarning, stacklevel=4)
        return voltage
    if mixed := mixed_voltages(problem.cables):
        raise InputError(f"the cables are for several voltages, {mixed}; say which one the farm has")
    raise InputError("a power flow needs the farm's voltage; give --voltage KV")


def _warn(net: "pandapowerNet", band: float) -> None:
    loading = net.res_line.loading_percent
    voltage = net.res_bus.vm_pu
    if overloaded := int((loading > _OVERLOADED).sum()):
        worst = f"{net.line.name[loading.idxmax()]} at {loading.max():.1f}%"
        warnings.warn(
            f"{overloaded} cable(s) are overloaded, most of all {worst}", InputWarning, stacklevel=4
        )
    off = (voltage - 1).abs()
    if outside := int((off > band).sum()):
        worst = f"{net.bus.name[off.idxmax()]} at {voltage[off.idxmax()]:.3f} pu"
        message = (
            f"the voltage of {outside} turbine(s) is out of the band of ±{band:.1%}, most of all {worst}"
        )
        warnings.warn(message, InputWarning, stacklevel=4)


def power_flow_text(net: "pandapowerNet") -> str:
    """The loadings, losses and voltages of a solved net, as a table."""
    lines = net.res_line.fillna(0)
    rows = [("link", "loading (%)", "losses (kW)", "turbine's voltage (pu)")]
    for line in net.line.index:
        voltage = net.res_bus.vm_pu[net.line.from_bus[line]]
        rows.append(
            (
                net.line.name[line],
                f"{lines.loading_percent[line]:.1f}",
                f"{1000 * lines.pl_mw[line]:.2f}",
                f"{voltage:.4f}",
            )
        )
    lost = lines.pl_mw.sum()
    made = net.sgen.p_mw.sum()
    head = (
        f"power flow at {net.bus.vn_kv.iloc[0]:g} kV and {made:g} MW: losses {1000 * lost:,.1f} "
        f"kW ({lost / made:.2%})"
    )
    return printable("\n".join([head, "", *aligned(rows)]))
