"""A Pyomo model in a solver, with its crossings handled.

Start with ``crossing_loop.py``. It may import ``backends/``, `branch_cut`, `models` and `core`.
"""
