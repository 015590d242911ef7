"""The separators on arcs, and the lazy constraints.

Start with ``load_order.py``. It may import `parts`, `model` and `core`.
"""
