"""What reading and writing agree on."""

import os

FilePath = str | os.PathLike[str]

# The newest version of each of our formats. A file states the oldest version that can hold it.
PROBLEM_FORMAT = 1
RESULT_FORMAT = 1
PLANAR_CRS = 'LOCAL_CS["wfcr planar",UNIT["metre",1]]'  # how GeoJSON says that it is in plain metres
NO_USAGE_LIMIT = (99, 999)  # in a .cbl file
