"""The one check of a layout, its bill, and what a run found.

Start with ``check.py``. It may import `rules` and the rooms of `core` below that.
"""
