"""The default method, `exact`: its options, and the list of its parts.

Start with ``default_method.py``. It may import `primal`, `solvers`, `heuristics` and `core`.
"""
