"""One file for each metaheuristic.

Start with ``vns.py``. It may import `construct`, `bends`, `state` and `core`.
"""
