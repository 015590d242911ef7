"""Connecting to Dask."""

import logging
from typing import TYPE_CHECKING

from wfcr.core.support.errors import InputError

if TYPE_CHECKING:
    from distributed import Client


def connect(scheduler: str, seconds: float = 10) -> "Client":
    """A client of the scheduler at an address. For ``tls://``, it takes the keys from Dask's own settings."""
    from dask import config
    from distributed import Client

    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    if scheduler.startswith("tls://") and not config.get("distributed.comm.tls.client.cert", None):
        raise InputError(
            f"the scheduler at {scheduler} needs its keys: set DASK_DISTRIBUTED__COMM__TLS__CA_FILE "
            "and DASK_DISTRIBUTED__COMM__TLS__CLIENT__CERT"
        )
    try:
        return Client(scheduler, timeout=seconds, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"can't reach a Dask scheduler at {scheduler}: {error}") from None
