"""One file for each family of cuts.

Start with ``separation.py``. It may import `model` and `core`.
"""
