"""The design rules: each one's name, flag, words and linear rows.

Start with ``definitions.py``. It may import `problem`, `geometry` and `support`.
"""
