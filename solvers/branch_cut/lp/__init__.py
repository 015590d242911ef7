"""A node's LP in HiGHS, and its form as bytes.

Start with ``relaxation.py``. It may import `model` and `core`.
"""
