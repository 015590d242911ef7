"""Farms to try: the example, seeded synthetic farms, and the public testbed.

Start with ``synthetic.py``. It may import `io` and `core`.
"""

from wfcr.core.problem.problem import Problem
from wfcr.instances import testbed
from wfcr.instances.synthetic import cazzaro, example, grid, nedlin

__all__ = ["cazzaro", "example", "grid", "load", "nedlin"]


def load(name: str) -> Problem:
    """An instance by its name.

    Args:
        name: One that `wfcr instances list` shows, such as ``example`` or ``fp20``.
    """
    return example() if name == "example" else testbed.load(name)
