"""The table of strings that ORBIT's ``CustomArraySystemDesign`` takes as its ``location_data``."""

from collections import Counter

from wfcr.core.geometry.projection import WGS84, transform
from wfcr.core.judge.findings import Findings
from wfcr.core.support.errors import InputError
from wfcr.io.conventions import FilePath
from wfcr.io.write.sheets import write_rows

_HEADER = (
    "id",
    "substation_id",
    "name",
    "longitude",
    "latitude",
    "string",
    "order",
    "cable_length",
    "bury_speed",
)
_PLACE_DIGITS = 9
_LENGTH_DIGITS = 6


def write_orbit(result: Findings, path: FilePath) -> None:
    """Lengths are in km. So are the places, if the farm has none on Earth; ORBIT then needs ``distance``."""
    problem = result.problem
    if any(not link.load for link in result.links):
        raise InputError(
            f"{path}: ORBIT's table has no place for the ties of rings; solve with --topology radial"
        )
    entering = Counter(link.target for link in result.links)
    for name in (name for name in problem.turbine_names if entering[name] > 1):
        raise InputError(
            f"{path}: ORBIT's table holds only strings, and the cables fork at turbine {name}; "
            "solve with --topology radial"
        )
    places = transform(problem.crs, WGS84)(problem.nodes) if problem.crs else problem.nodes / 1000
    place_of = dict(zip(problem.names, places.round(_PLACE_DIGITS).tolist(), strict=True))
    link_into = {link.target: link for link in result.links}
    rows: list[list[object]] = []
    for home in (name for name in problem.substation_names if entering[name]):
        rows.append([home, home, home, *place_of[home], "", "", "", ""])
        for string, feeder in enumerate(link for link in result.links if link.target == home):
            links = [feeder]
            while links[-1].source in link_into:
                links.append(link_into[links[-1].source])
            for order, link in enumerate(links):
                name = link.source
                rows.append(
                    [
                        name,
                        home,
                        name,
                        *place_of[name],
                        string,
                        order,
                        round(link.length / 1000, _LENGTH_DIGITS),
                        0,
                    ]
                )
    write_rows(path, _HEADER, rows)
