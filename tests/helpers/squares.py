"""A farm of four turbines."""

SQUARE = {"turbines": [(0, 100), (100, 100), (100, 0)], "substations": [(0, 0)], "cables": [(2, 1)]}
