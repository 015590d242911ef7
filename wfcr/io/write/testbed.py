"""The literature's formats: ``.turb`` (x y kind) and ``.cbl`` or ``.cable`` (capacity price max_usage)."""

from pathlib import Path

from wfcr.core.problem.problem import Problem
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import NO_USAGE_LIMIT, FilePath
from wfcr.io.write.files import write_text


def write_turb(problem: Problem, path: FilePath) -> None:
    """Write the farm, and its cables beside it. The format holds positions, feeder limits and prices only."""
    limits = problem.max_feeders or [None] * problem.substation_count
    if problem.max_load or 1 in limits:
        raise InputError(
            f"{path}: a .turb file can't hold load limits or a single feeder; write a .json file"
        )
    nodes = [
        (*point, -int(limit or 1)) for point, limit in zip(problem.substations.tolist(), limits, strict=True)
    ]
    nodes += [(*point, 1) for point in problem.turbines.tolist()]
    cables = [(cable.capacity, cable.price, NO_USAGE_LIMIT[1]) for cable in problem.cables]
    for file, rows in ((Path(path), nodes), (Path(path).with_suffix(".cbl"), cables)):
        write_text(file, f"// {problem.name}\n" + "".join(" ".join(map(str, row)) + "\n" for row in rows))
