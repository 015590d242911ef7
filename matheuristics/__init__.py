"""Methods that restrict the problem, hand it to an exact solver, and repeat.

Start with ``proving/default_method.py``. It may import `solvers`, `heuristics` and `core`.

A fixing rule takes a `Turn` and returns the turbines to free:

>>> import wfcr
>>> def northern(turn):
...     return turn.problem.turbines[:, 1].argsort()[-turn.size :]
>>> wfcr.solve(wfcr.instances.grid(2, 4), "hard-fixing", rule=northern, iterations=2).status
'feasible'
"""

from wfcr.matheuristics.fixing.fixing_rules import Turn

__all__ = ["Turn"]
