"""Files. ``read/`` makes problems of them, and ``write/`` makes them of results.

Start with ``read/farm.py``. It may import `core`.
"""
