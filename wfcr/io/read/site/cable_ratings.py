"""A cable from its figures, whether it is rated by turbines, MW, MVA, or amperes and kV."""

import math
import warnings
from collections.abc import Mapping

from wfcr.core.electrical.cables import Cable
from wfcr.core.electrical.voltages import HIGHEST_VOLTAGE
from wfcr.core.support.documents import Json
from wfcr.core.support.errors import InputError, InputWarning
from wfcr.core.support.tolerances import ROUNDING
from wfcr.io.read.site.site import Reading

_LOWEST_VOLTAGE = 0.35  # kV
_FREQUENCY = 50  # Hz, to turn an inductance into a reactance
_DECIMALS = 9


def make_cable(name: str, figures: Mapping[str, Json], how: Reading) -> Cable:
    """A cable from the figures that a file gives, of which None is an absent one."""
    given = {field: value for field, value in figures.items() if value is not None}
    if inductance := given.pop("inductance", None):
        given.setdefault("reactance", math.tau * _FREQUENCY * inductance / 1000)
    if rated := given.get("voltage"):
        given["voltage"] = _as_kilovolts(rated)
    size = given.get("capacity")
    if isinstance(size, float) and 1 < size < math.inf and not size.is_integer():
        given["capacity"] = math.floor(size + ROUNDING)
        _doubt(f"a cable for {size:g} turbines carries {given['capacity']}")
    if not given.keys() & {"capacity", "rating"}:
        if (apparent := megavolt_amperes(given, how)) is None:
            raise InputError("a cable in amperes needs its voltage: add a column in kV, or give --voltage")
        if "mva" not in given:
            given.setdefault("voltage", how.voltage)
        given["rating"] = apparent * (how.power_factor or 1)
        how.used.add("power_factor")
    given.pop("mva", None)
    return Cable(name=name, **given)


def megavolt_amperes(figures: Mapping[str, Json], how: Reading) -> float | None:
    """What a cable carries by its MVA, or by its amperes at the network's voltage."""
    kilovolts = how.voltage or figures.get("voltage")
    if figures.get("mva") is None and kilovolts and figures.get("ampacity") is not None:
        return float(math.sqrt(3) * kilovolts * figures["ampacity"] / 1000)
    return figures.get("mva")


def _as_kilovolts(value: float) -> float:
    """No farm's cables run at 34.5 V, or at 33,000 kV."""
    if not (0 < value < _LOWEST_VOLTAGE or value > HIGHEST_VOLTAGE):
        return value
    meant = round(value * 1000 if value < 1 else value / 1000, _DECIMALS)
    _doubt(f"a cable's voltage of {value:g} kV makes no sense, and is read as {meant:g} kV; check its unit")
    return meant


def _doubt(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=1)
