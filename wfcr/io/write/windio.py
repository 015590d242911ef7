"""A result as a wind farm in IEA Wind's windIO."""

from typing import Any

from wfcr.core.findings import Findings
from wfcr.io.formats import FilePath
from wfcr.io.write.files import write_text


def write_windio(result: Findings, path: FilePath) -> None:
    """An edge is [from, to, cable]: turbines count from 0, substations follow them, cables count from 0."""
    import yaml

    problem, cables = result.problem, result.problem.cables

    def coordinates(points: Any) -> dict[str, Any]:
        return {"x": points[:, 0].tolist(), "y": points[:, 1].tolist()} | (
            {"crs": problem.crs} if problem.crs else {}
        )

    number_of, names = problem.node_numbers, [cable.name for cable in cables]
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
    write_text(
        path,
        yaml.dump(document, Dumper=Quoting, sort_keys=False, default_flow_style=None, allow_unicode=True),
    )
