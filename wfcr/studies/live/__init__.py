"""The live map: edits that are solved in the background, and the widget that shows them.

Start with ``changes.py``.
"""
