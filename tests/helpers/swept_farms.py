"""Farms with a sweep's layout."""

import wfcr

FARM = wfcr.instances.cazzaro(40, substation="centre").replace(cables=[(5, 1)], max_feeders=None)

SWEPT = wfcr.solve(FARM, "sweep").layout

OFFSET = FARM.turbines - FARM.substations
