"""Whether a problem's voltages and ratings agree with each other."""

import math
from collections.abc import Iterator, Sequence

from wfcr.core.electrical.cables import Cable
from wfcr.core.electrical.losses import Losses
from wfcr.core.support.errors import InputError, number

HIGHEST_VOLTAGE = 1200.0  # kV
_SAME_VOLTAGE = 0.01  # the share by which two may differ
_SAME_RATING = 0.05


def kilovolts(value: object) -> float | None:
    """A checked voltage. One that can only be in volts is refused."""
    if value is None:
        return None
    voltage = number(value, "the voltage", positive=True)
    if voltage > HIGHEST_VOLTAGE:
        raise InputError(f"the voltage is in kV, such as {voltage / 1000:g}, not {voltage:g}")
    return voltage


def power_factor_of(value: object) -> float | None:
    """A checked power factor, above 0 and at most 1."""
    if value is None:
        return None
    factor = number(value, "the power factor", positive=True)
    if factor > 1:
        raise InputError(f"the power factor is at most 1, not {factor:g}")
    return factor


def differ(first: float | None, second: float | None, share: float = _SAME_VOLTAGE) -> bool:
    """Whether two figures are both known, and more than a share apart."""
    return bool(first and second and not math.isclose(first, second, rel_tol=share))


def voltage_doubt(rated: float, voltage: float, source: str) -> str:
    """The warning for cables that are run at another voltage than they are rated for."""
    verdict = "more than they are made for" if voltage > rated else "at which they carry less"
    return f"cables rated {rated:g} kV are run at {voltage:g} kV ({source}), {verdict}"


def mixed_voltages(cables: Sequence[Cable]) -> str:
    """The voltages in words, if there are several."""
    rated = _rated_voltages(cables)
    if rated and differ(rated[0], rated[-1]):
        return " and ".join(f"{rated_kv:g} kV" for rated_kv in rated)
    return ""


def _rated_voltages(cables: Sequence[Cable]) -> list[float]:
    return sorted({cable.voltage for cable in cables if cable.voltage})


def electrical_doubts(
    cables: Sequence[Cable], voltage: float | None, losses: Losses | None, ratings: Sequence[float] | None
) -> Iterator[str]:
    """Warnings where the voltages of the farm, its cables and its losses disagree."""
    mixed = mixed_voltages(cables)
    if voltage is None and mixed:
        yield f"the cables are for {mixed}, but one layout has one voltage; keep one kind, or give --voltage"
    for rated_kv in _rated_voltages(cables):
        if voltage and differ(rated_kv, voltage):
            yield voltage_doubt(rated_kv, voltage, "--voltage")
    yield from loss_doubts(cables, voltage, losses, ratings)


def loss_doubts(
    cables: Sequence[Cable], voltage: float | None, losses: Losses | None, ratings: Sequence[float] | None
) -> Iterator[str]:
    """Why the losses may be those of another farm."""
    farm_voltages = [voltage] if voltage else _rated_voltages(cables)
    if losses is not None and losses.voltage:
        for farm_kv in farm_voltages:
            if differ(farm_kv, losses.voltage):
                yield (
                    f"the losses' currents are those of {losses.voltage:g} kV, but the "
                    f"{'farm has' if voltage else 'cables are for'} {farm_kv:g} kV: the losses are priced at "
                    f"{(farm_kv / losses.voltage) ** 2:.2g} times the true ones"
                )
    if losses is not None and ratings and differ(losses.rating, max(ratings), _SAME_RATING):
        yield (
            f"the losses' power curve reaches {losses.rating:g} MW, but the largest turbine is rated "
            f"{max(ratings):g} MW"
        )


def implied_rating(losses: Losses | None, voltage: float | None) -> float | None:
    """The MW of the turbine that the losses describe, if that can be told."""
    if not isinstance(losses, Losses) or not (voltage := losses.voltage or voltage):
        return None
    strongest = max(current for _, current in losses.scenarios)
    return losses.rating or math.sqrt(3) * voltage * strongest / 1000 or None
