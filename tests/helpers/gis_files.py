"""Small GIS files."""

import json
from pathlib import Path

import shapely

NODES = "name,kind,x,y\nS,oss,0,0\nA,wtg,0,1000\nB,wtg,1000,1000\n"


def geojson(path, *features):
    listed = [
        {"type": "Feature", "geometry": shapely.geometry.mapping(shape), "properties": own}
        for shape, own in features
    ]
    Path(path).write_text(json.dumps({"type": "FeatureCollection", "features": listed}))
    return path
