"""The problem, its rules and its check, on which all else stands.

Start with ``problem/``. It may import nothing outside itself.
"""
