"""The primal heuristics of the exact search, and the methods `sectors` and `routes`.

Start with ``first.py``. It may import `solvers`, `heuristics` and `core`.
"""
