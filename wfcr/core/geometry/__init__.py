"""The plane: when two paths cross, where a cable may lie, and the paths round what blocks it. It knows no
`Problem`.

Start with ``segments.py``. It may import `support`.
"""
