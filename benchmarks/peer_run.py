"""One run of OptiWindNet, in its environment: peer_run.py SITE CAPACITY SOLVER SECONDS GAP ROUTE THREADS"""

import contextlib
import json
import sys
import time

from optiwindnet.api import MILPRouter, WindFarmNetwork
from optiwindnet.constraints import NetworkConstraints

site, capacity, solver, seconds, gap, route, threads = sys.argv[1:]
threading = {"highs": {"threads": int(threads)}, "ortools": {"num_workers": int(threads)}}.get(solver)

for limit in (0.5, float(seconds)):  # the first run compiles and imports, and is not counted
    network = WindFarmNetwork.from_own_yaml(
        site, cables=int(capacity), constraints=NetworkConstraints(feeder_route=route)
    )
    started = time.monotonic()
    with contextlib.suppress(*([Exception] if limit < 1 else [])):
        network.optimize(router=MILPRouter(solver, limit, float(gap), solver_options=threading))
print(json.dumps({"length": network.length(), "seconds": time.monotonic() - started}))
