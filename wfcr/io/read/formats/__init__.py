"""One file for each format. A farm's reader gives a `Site`.

Start with ``nodes.py``. It may import `site`, `text`, the loose files of `io`, and `core`.
"""
