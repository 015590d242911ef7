"""Names for values whose form is only known once they have been checked."""

from typing import Any, TypeAlias

Json: TypeAlias = Any  # a value of a JSON, YAML or TOML file
Document: TypeAlias = dict[str, Json]  # a record of such a file
Given: TypeAlias = Any  # an argument as a user gave it
