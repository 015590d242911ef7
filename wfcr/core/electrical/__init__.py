"""Cable types, and what the energy is worth that they lose. It knows no farm.

Start with ``cables.py``. It may import `support`.
"""
