"""What a program can see of wfcr: names, parameters, flags, Pyomo components, and what seeds generate.

`python surface.py > surface.json`, run on a release, records it.
"""

import contextlib
import hashlib
import inspect
import io
import json
import re

import wfcr
from wfcr.cli import COMMANDS, main
from wfcr.methods import METHODS

RULES = {"max_in_links": 1, "balanced": True, "branch_price": 1, "topology": "ring", "max_load": 9}


def flags(*words):
    with contextlib.redirect_stdout(text := io.StringIO()), contextlib.suppress(SystemExit):
        main([*words, "--help"])
    listed = re.findall(r"^  (-.*?)(?:  |$)", text.getvalue(), re.MULTILINE)
    return sorted(set(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]", " ".join(listed))))


def parameters(thing):
    listed = inspect.signature(thing).parameters.values()
    named = [own for own in listed if own.kind != own.VAR_KEYWORD]
    return [[own.name, own.kind == own.KEYWORD_ONLY, repr(own.default)] for own in named]


def surface():
    modules = wfcr, wfcr.instances, wfcr.models, wfcr.studies, wfcr.matheuristics
    things = {
        f"{module.__name__}.{name}": getattr(module, name) for module in modules for name in module.__all__
    }
    things |= {
        f"Result.{name}": getattr(wfcr.Result, name) for name in ("summary", "plot", "save", "to_networkx")
    }
    things["Losses.from_weibull"] = wfcr.Losses.from_weibull
    made_by_us = ("InputError", "InputWarning", "Result", "Study", "Rule")
    farm = wfcr.instances.nedlin(turbines=6, substations=2)
    farm = farm.replace(cables=[(2, 1, 3), (3, 2)], max_feeders="min+2", required_links=[(0, 1)], **RULES)
    models = {build.__name__: build(farm) for build in (wfcr.models.flow_model, wfcr.models.loads_model)}
    models["relaxed"] = wfcr.models.flow_model(farm, "paper")
    farms = [wfcr.instances.cazzaro(30, seed=3), wfcr.instances.nedlin(3, seed=3), wfcr.instances.grid(3, 4)]
    return {
        "parameters": {
            name: parameters(own) for name, own in things.items() if not name.endswith(made_by_us)
        },
        "flags": {command: flags(command) for command in COMMANDS}
        | {f"--method {name}": flags("solve", "--method", name) for name in METHODS},
        "components": {name: sorted(model.component_map()) for name, model in models.items()},
        "seeds": [
            hashlib.sha256(own.nodes.round(6).tobytes()).hexdigest()
            for own in (*farms, wfcr.instances.example())
        ],
    }


if __name__ == "__main__":
    print(json.dumps(surface(), separators=(",", ":")))
