"""What knows nothing of cables: arrays, errors, the clock, HiGHS and other processes.

Start with ``errors.py``. It may import nothing else of wfcr.
"""
