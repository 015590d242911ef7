"""Whole strings, rings and branches as the LP's columns: pricing them, listing them, and cuts that count them.

Start with ``route_lp.py``. It may import `lp`, `model` and `core`.
"""
