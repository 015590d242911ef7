"""Methods that restrict the problem, hand it to an exact solver, and repeat."""
