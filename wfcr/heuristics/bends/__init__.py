"""Bending crossings away.

Start with ``bending.py``. It may import `state` and `core`.
"""
