"""What reading and writing agree on."""

import os

FilePath = str | os.PathLike[str]

PROBLEM_FORMAT = RESULT_FORMAT = 5
PLANAR_CRS = 'LOCAL_CS["wfcr planar",UNIT["metre",1]]'  # how GeoJSON says that it is in plain metres
NO_USAGE_LIMIT = (99, 999)  # in a .cbl file
WINDIO_COMMENT = "# wfcr: "  # begins the last line of our windIO files
CHECKPOINT_DOCUMENT = "checkpoint.json"  # the member of a checkpoint's zip that holds its tree
