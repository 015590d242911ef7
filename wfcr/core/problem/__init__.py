"""The problem, its validation, its tables of links and prices, and a layout.

Start with ``problem.py``. It may import `electrical`, `geometry` and `support`.
"""
