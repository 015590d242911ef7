"""Constructions and metaheuristics, in numpy alone."""
