"""What-if studies: series of solves on one farm.

Start with ``series.py``.
"""
