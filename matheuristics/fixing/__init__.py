"""The papers' fixing rules, and the schemes that apply them.

Start with ``refiner.py``. It may import the other rooms of `matheuristics`, `solvers`, `heuristics` and
`core`.
"""
