"""A whole problem's proof: its loop, its scheduler, its workers, its checkpoint and its certificate.

Start with ``prove.py``. It may import `branch_cut`, `io`, `verify` and `core`.
"""
