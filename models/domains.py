"""What a Pyomo variable's domain allows."""

from pyomo.core.base.var import VarData

from wfcr.core.support.errors import InputError

_MOST_VALUES = 10_000


def finite_domain(variable: VarData) -> list[float] | None:
    """The values of a domain such as {1, 4}; None if it is a range of reals or of all integers."""
    if variable.is_continuous() or variable.is_integer():
        return None
    domain = variable.domain
    is_short = domain.isfinite() and len(domain) <= _MOST_VALUES
    if not is_short or not all(isinstance(value, int | float) for value in domain):
        raise InputError(
            f"the domain of the variable {variable.name} must be a range of reals or of integers, "
            f"or a set of at most {_MOST_VALUES:,} numbers"
        )
    return sorted(map(float, domain))
