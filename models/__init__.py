"""Pyomo formulations. They solve nothing."""
