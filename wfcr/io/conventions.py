"""What reading and writing agree on."""

import os

FilePath = str | os.PathLike[str]

# The newest version of each of our formats. A file states the oldest version that can hold it.
PROBLEM_FORMAT = RESULT_FORMAT = 4
THIRD_FORMAT_ENDS_WITH = "fully_rated"
SECOND_FORMAT_ENDS_WITH = "link_lengths"
FIRST_FORMAT_ENDS_WITH = "name"  # the last argument of a problem that version 1 has
PLANAR_CRS = 'LOCAL_CS["wfcr planar",UNIT["metre",1]]'  # how GeoJSON says that it is in plain metres
NO_USAGE_LIMIT = (99, 999)  # in a .cbl file
WINDIO_COMMENT = "# wfcr: "  # begins the last line of our windIO files
