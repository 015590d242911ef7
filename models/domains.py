"""What a Pyomo variable's domain allows."""

from typing import Any

from wfcr.core.support.errors import InputError

_MOST_VALUES = 10_000


def listed_values(variable: Any) -> list[float] | None:
    """The values of a domain such as {1, 4}; None if it is a range of reals or of all integers."""
    if variable.is_continuous() or variable.is_integer():
        return None
    domain = variable.domain
    if (
        not domain.isfinite()
        or len(domain) > _MOST_VALUES
        or not all(isinstance(v, int | float) for v in domain)
    ):
        raise InputError(
            f"the domain of the variable {variable.name} must be a range of reals or of integers, "
            f"or a set of at most {_MOST_VALUES:,} numbers"
        )
    return sorted(map(float, domain))
