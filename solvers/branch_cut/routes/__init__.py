"""Whole strings, rings and subtrees as the LP's columns: their prices, their lists, and cuts on them.

Start with ``route_lp.py``. It may import `lp`, `model` and `core`.
"""
