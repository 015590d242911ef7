"""Connecting to Dask."""

import logging
from typing import Any

from wfcr.core.support.errors import InputError


def connect(scheduler: Any, seconds: float = 10) -> Any:
    """A client of the scheduler at an address, or of a local cluster."""
    from distributed import Client

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        return Client(scheduler, timeout=seconds, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"can't reach a Dask scheduler at {scheduler}: {error}") from None
