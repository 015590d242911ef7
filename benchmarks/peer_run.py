"""One run of OptiWindNet, in its own environment: peer_run.py SITE CAPACITY SOLVER SECONDS GAP ROUTE THREADS"""

import json
import sys
import time

from optiwindnet.api import MILPRouter, WindFarmNetwork
from optiwindnet.constraints import NetworkConstraints

site, capacity, solver, seconds, gap, route, threads = sys.argv[1:]
network = WindFarmNetwork.from_own_yaml(
    site, cables=int(capacity), constraints=NetworkConstraints(feeder_route=route)
)
threading = {"highs": {"threads": int(threads)}, "ortools": {"num_workers": int(threads)}}.get(solver)
started = time.monotonic()
network.optimize(router=MILPRouter(solver, float(seconds), float(gap), solver_options=threading))
print(json.dumps({"length": network.length(), "seconds": time.monotonic() - started}))
