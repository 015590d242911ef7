"""Branch, cut and price; see ``docs/exact.md``. The tree is here, and a node's LP in the rooms.

Start with ``search.py``. It may import its four rooms, and `core`.
"""
