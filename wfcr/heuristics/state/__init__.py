"""A layout under change, with every move priced: `Forest` for trees, `Strings` for strings and rings.

Start with ``state.py``, and for strings and rings with ``route_set.py``. It may import `core`.
"""
