"""Cables inside an optimiser of turbine positions; ``topfarm.py`` and ``ard.py`` plug that into those two.

Start with ``rerouter.py``. It may import `studies` and all below it.
"""

from wfcr.optimisers.rerouter import Rerouter

__all__ = ["Rerouter"]
