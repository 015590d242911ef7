"""What the engine's parts are, and what they see: plug-ins, their configuration, a node and its point.

Start with ``plugin.py``. It may import `lp`, `model` and `core`.
"""
