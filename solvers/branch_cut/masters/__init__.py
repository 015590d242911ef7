"""The master LPs that the node loop can hold: one on arcs, and one on routes.

Start with ``master.py``. It may import `cuts`, `routes`, `parts`, `lp`, `model` and `core`.
"""
