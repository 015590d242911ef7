"""Pictures, and the HTML report.

Start with ``layout.py``. It may import `io` and `core`.
"""
