"""Exact solvers: the tuned branch, cut and price, and back ends for the Pyomo models."""
