"""Annealing of routes and of subtrees, and the best layout among the branches that it meets.

Start with ``searches.py``. It may import the other rooms of `heuristics`, and `core`.
"""
