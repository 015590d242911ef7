"""Layouts for a search, and the methods `sectors` and `routes`.

Start with ``supply.py``. It may import `solvers`, `heuristics` and `core`.
"""
