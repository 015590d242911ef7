"""OptiWindNet's `HGSRouter(1)` on problem files, in its own environment.

It answers a line of JSON with one.
"""

import json
import sys
import time

import numpy as np
from optiwindnet.api import HGSRouter, WindFarmNetwork
from optiwindnet.constraints import NetworkConstraints

for line in sys.stdin:
    path, topology, capacity = json.loads(line)
    with open(path, encoding="utf-8") as file:
        farm = json.load(file)
    started = time.monotonic()
    try:
        network = WindFarmNetwork(
            cables=capacity,
            turbinesC=np.array(farm["turbines"]),
            substationsC=np.array(farm["substations"]),
            borderC=np.array(farm["border"]),
            obstacleC_=[np.array(corners) for corners in farm.get("obstacles", [])],
            constraints=NetworkConstraints(topology={"ring": "ringed"}.get(topology, topology)),
        )
        network.optimize(router=HGSRouter(1))
        length = network.length()
    except Exception as error:
        print(f"the peer failed: {error!r}", file=sys.stderr)
        length = None
    print("answer", json.dumps({"length": length, "seconds": time.monotonic() - started}), flush=True)
