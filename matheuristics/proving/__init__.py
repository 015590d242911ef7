"""The default method, `exact`: a problem's stages, searched in one tree and supplied with layouts.

Start with ``default_method.py``. It may import `supply`, `solvers`, `heuristics` and `core`.
"""
