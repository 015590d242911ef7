"""Branch, cut and price; see ``docs/exact.md``. The tree is here, and a node's LP in the rooms.

Start with ``node_solver.py``. It may import its rooms, and `core`.
"""
