"""HiGHS, set up for many small hot-started LPs."""

import highspy

_SETTINGS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "threads": 1,
    "simplex_scale_strategy": 0,
}


def quiet_highs(**settings: int) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in (_SETTINGS | settings).items():
        highs.setOptionValue(name, value)
    return highs


def run(highs: highspy.Highs) -> highspy.HighsModelStatus:
    if highs.run() == highspy.HighsStatus.kError and highs.getOptionValue("threads")[1] == 1:
        highs.setOptionValue("threads", 0)  # someone else has set the thread count, which is shared
        highs.run()
    return highs.getModelStatus()
