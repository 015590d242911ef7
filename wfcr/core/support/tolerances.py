"""Small numbers that the code has in common."""

ROUNDING = 1e-9  # floats of about 1 that differ by less are the same
LP_TOLERANCE = 1e-6  # an LP's value, dual or reduced cost may be off by so much
TINY = 1e-300  # stands in for a divisor of 0
