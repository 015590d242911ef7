"""Exact solvers: our own search, long proofs with it, and other solvers on a Pyomo model.

Start with ``proof/prove.py``. It may import `models`, `io`, `verify` and `core`.
"""
