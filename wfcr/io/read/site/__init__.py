"""A farm as it was read, before it is a problem: which points count, where it lies, and whether it makes
sense.

Start with ``site.py``. It may import `text`, the loose files of `io`, and `core`.
"""
