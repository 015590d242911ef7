"""One file for each thing that a result can become: text, tables, maps and a power flow.

Start with ``files.py``. It may import the loose files of `io`, and `core`.
"""
