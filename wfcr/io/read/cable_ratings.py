"""A cable from its figures, whether it is rated by turbines, MW, MVA, or amperes and kV."""

import math
from collections.abc import Mapping
from typing import Any

from wfcr.core.cables import Cable
from wfcr.core.errors import InputError
from wfcr.io.read.site import Reading

_FREQUENCY = 50  # Hz, to turn an inductance into a reactance


def make_cable(name: str, figures: Mapping[str, Any], how: Reading) -> Cable:
    given = {field: value for field, value in figures.items() if value is not None}
    apparent, inductance = given.pop("mva", None), given.pop("inductance", None)
    if inductance is not None:
        given.setdefault("reactance", math.tau * _FREQUENCY * inductance / 1000)
    if not given.keys() & {"capacity", "rating"}:
        if apparent is None:
            if not (kilovolts := how.voltage or given.get("voltage")):
                raise InputError(
                    "a cable in amperes needs its voltage: add a column in kV, or give --voltage"
                )
            apparent, given["voltage"] = math.sqrt(3) * kilovolts * given["ampacity"] / 1000, kilovolts
        given["rating"] = apparent * (how.power_factor or 1)
        how.used.add("power_factor")
    return Cable(name=name, **given)
