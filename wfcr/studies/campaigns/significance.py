"""Whether one method is better than another, instance by instance."""

import math

import numpy as np

from wfcr.core.support.arrays import Floats

_MOST_COUNTED = 500  # pairs; of more, the normal approximation is as good
_DIGITS = 9  # differences that agree in so many are tied


def signed_rank_p(differences: Floats) -> float:
    """Wilcoxon's two-sided test on differences that are not zero, by counting all patterns of signs.

    scipy's own is only approximate where magnitudes are tied, as those of runs without a layout are.

    >>> round(signed_rank_p(np.array([1.0] * 11 + [-1.0] * 3)), 4)
    0.0574
    """
    from scipy.stats import rankdata, wilcoxon

    if not len(differences):
        return 1.0
    magnitudes = np.round(np.abs(differences) / np.abs(differences).max(), _DIGITS)
    if len(differences) > _MOST_COUNTED:
        return float(wilcoxon(np.sign(differences) * magnitudes, correction=True).pvalue)
    ranks = np.rint(2 * rankdata(magnitudes)).astype(int)  # doubled, since tied ranks may be halves
    chances = np.ones(1)  # of each sum of the positive differences' ranks
    for rank in ranks.tolist():
        chances = (np.pad(chances, (0, rank)) + np.pad(chances, (rank, 0))) / 2
    smaller_sum = min(ranks[differences > 0].sum(), ranks[differences < 0].sum())
    return min(1.0, 2 * float(chances[: smaller_sum + 1].sum()))


def holm(p_values: list[float]) -> list[float]:
    """Holm's correction for several tests.

    >>> holm([0.04, 0.01, 0.03])
    [0.06, 0.03, 0.06]
    """
    corrected = [math.nan] * len(p_values)
    highest = 0.0
    for rank, place in enumerate(np.argsort(p_values, kind="stable").tolist()):
        highest = max(highest, min(1.0, (len(p_values) - rank) * p_values[place]))
        corrected[place] = highest
    return corrected
