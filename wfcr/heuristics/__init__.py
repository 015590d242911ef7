"""Methods that need no exact solver, in numpy.

Start with ``search/vns.py``. It may import `core`.
"""
