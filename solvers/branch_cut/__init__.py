"""Branch, cut and price on the load-indexed model; see ``docs/exact.md``."""
