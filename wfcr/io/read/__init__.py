"""From files to a problem or a layout: it picks a format's reader, and completes what that finds.

Start with ``farm.py``. It may import its three rooms, the loose files of `io`, and `core`.
"""
