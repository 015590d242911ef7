"""One call of `solve`: its input checked, its methods chained, its result kept safe.

Start with ``job.py``. It may import `methods`, `result` and all that those may.
"""
