"""What a method is, and what it is given: a budget, a handle and the record of progress.

Start with ``method.py``. It may import the other rooms of `core`.
"""
