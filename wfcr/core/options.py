"""Method options: frozen dataclasses whose fields carry their own help and limits."""

import dataclasses
import typing
from collections.abc import Sequence
from typing import Any

from wfcr.core.errors import InputError, number, one_of, truth, whole


def option(
    default: Any, help: str, *, choices: Sequence[str] = (), least: float = 0, most: float | None = None
) -> Any:
    return dataclasses.field(
        default=default, metadata={"help": help, "choices": tuple(choices), "least": least, "most": most}
    )


def option_type(field: dataclasses.Field) -> type:
    """The plain type of a field: the first of a union."""
    return typing.cast(type, next(iter(typing.get_args(field.type)), field.type))


@dataclasses.dataclass(frozen=True)
class Options:
    """The base of every method's options. A method without options uses it as it is."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value, kind, limits = getattr(self, field.name), option_type(field), field.metadata
            what = f"option {field.name}"
            if (value is None and field.default is None) or (callable(value) and field.name == "rule"):
                continue
            if limits["choices"]:
                value = one_of(value, limits["choices"], field.name.replace("_", " "))
            elif kind is bool:
                value = truth(value, what)
            elif kind in (int, float):
                value = (whole if kind is int else number)(value, what, least=limits["least"])
                if limits["most"] is not None and value > limits["most"]:
                    raise InputError(f"{what} must be at most {limits['most']:g}, not {value:g}")
            elif not isinstance(value, kind):
                raise InputError(f"{what} must be of type {kind.__name__}, not {value!r:.60}")
            object.__setattr__(self, field.name, value)
