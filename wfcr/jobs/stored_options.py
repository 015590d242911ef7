"""A method's options as a result file holds them."""

import os
from collections.abc import Mapping

from wfcr.core.run.method import Method
from wfcr.methods import is_ours


def stored_options(method: Method) -> dict[str, object]:
    """A user's function or model leaves only its name, and so does a file. An address leaves nothing."""

    def plain(value: object) -> object:
        if isinstance(value, Mapping):
            return {str(key): plain(item) for key, item in value.items()}
        if isinstance(value, tuple) and is_ours(method):
            return list(map(plain, value))
        if isinstance(value, os.PathLike | str):
            return os.path.basename(value)
        if value is None or isinstance(value, int | float):
            return value
        return f"<{getattr(value, '__name__', type(value).__name__)}>"

    stored = {name: plain(value) for name, value in method.settings().items()}
    if stored.get("scheduler"):
        stored["scheduler"] = "<address>"
    return stored
