"""Ruin and recreate, and the best layout among the branches that it meets.

Start with ``rebuilding.py``. It may import the other rooms of `heuristics`, and `core`.
"""
