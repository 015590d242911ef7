"""A result as a wind farm in IEA Wind's windIO."""

import json

from wfcr.core.judge.findings import Findings
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document
from wfcr.io.conventions import WINDIO_COMMENT, FilePath
from wfcr.io.write.files import write_text
from wfcr.io.write.problem import problem_to_dict

_STATED = ("turbines", "substations", "turbine_names", "crs")  # all else goes into a comment


def write_windio(result: Findings, path: FilePath, negative_substations: bool = False) -> None:
    """Write the layout as windIO.

    An edge is [from, to, cable]: turbines count from 0, cables too, and substations follow the turbines
    or end at -1.
    """
    import yaml

    problem = result.problem
    cables = result.problem.cables

    def coordinates(points: Floats) -> Document:
        axes = {"x": points[:, 0].tolist(), "y": points[:, 1].tolist()}
        return axes | {"crs": problem.crs} if problem.crs else axes

    n = problem.turbine_count
    number_of = dict(problem.node_numbers)
    if negative_substations:
        number_of |= {name: number_of[name] - len(problem.nodes) for name in problem.substation_names}
    names = [cable.name for cable in cables]
    document = {
        "name": problem.name or "wind farm",
        "layouts": [
            {"coordinates": coordinates(problem.turbines), "turbine_identifiers": list(problem.turbine_names)}
        ],
        "electrical_substations": [
            {"electrical_substation": {"coordinates": coordinates(point[None])}}
            for point in problem.substations
        ],
        "electrical_collection_array": {
            "edges": [
                [number_of[link.source], number_of[link.target], names.index(link.cable)]
                for link in result.links
            ],
            "cables": {
                "cable_type": names,
                "cross_section": [None] * len(cables),
                "capacity": [cable.capacity or cable.rating for cable in cables],
                "cost": [cable.price + cable.installation for cable in cables],
            },
        },
    }

    class Quoting(yaml.SafeDumper):
        """YAML 1.2 readers would take a plain 008 or 1e3 for a number."""

    Quoting.add_representer(
        str,
        lambda dumper, text: dumper.represent_scalar(
            "tag:yaml.org,2002:str", text, None if text[:1].isalpha() else '"'
        ),
    )
    text = yaml.dump(document, Dumper=Quoting, sort_keys=False, default_flow_style=None, allow_unicode=True)
    stored = problem_to_dict(problem).items()
    more = {key: value for key, value in stored if key not in _STATED and value not in (None, [])}
    write_text(path, f"{text}{WINDIO_COMMENT}{json.dumps(more | {'turbine_count': n})}\n")
