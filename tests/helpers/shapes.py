"""Turbines in plain shapes."""

FAN = [(-800, 1000), (0, 1100), (800, 1000), (0, 2000)]
