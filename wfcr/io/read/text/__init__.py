"""From bytes to tables, numbers and units.

Start with ``decoding.py``. It may import the loose files of `io`, and `core`.
"""
