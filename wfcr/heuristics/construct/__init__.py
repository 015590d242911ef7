"""First layouts.

Start with ``sweep.py``. It may import `bends`, `state` and `core`.
"""
