"""The load-indexed model: its columns, and rows that can price any of them.

Start with ``network.py``. It may import `core`.
"""
