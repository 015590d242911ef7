"""The kinds of turn that annealing takes beside an LP, one after another.

No one of them suits all farms: a strong pull misleads where the LP's solution is far from any layout.
"""

from typing import NamedTuple


class TurnKind(NamedTuple):
    """Where a run of annealing sets out, and how it is guided."""

    from_rounding: bool  # of the LP's solution; or else from the best layout
    pull: float  # what a link that the LP leaves out costs more, in typical links
    heat: float


# Routes first set out from the best layout. A rounded one ends dearer on average, but leads elsewhere.
TURNS_OF_ROUTES = (
    TurnKind(from_rounding=False, pull=0.8, heat=0.5),
    TurnKind(from_rounding=False, pull=0.5, heat=0.8),
    TurnKind(from_rounding=False, pull=1.5, heat=0.2),
    TurnKind(from_rounding=True, pull=1.0, heat=0.3),
    TurnKind(from_rounding=False, pull=0.0, heat=0.4),
    TurnKind(from_rounding=True, pull=3.0, heat=0.5),
    TurnKind(from_rounding=False, pull=0.5, heat=0.2),
    TurnKind(from_rounding=True, pull=0.4, heat=0.15),
    TurnKind(from_rounding=False, pull=2.0, heat=1.0),
)
# Trees gain most from many short runs, whose subtrees are then combined. An early LP misleads them.
FIRST_TURNS_OF_TREES = (TurnKind(from_rounding=False, pull=0.0, heat=0.15),) * 3
TURNS_OF_TREES = (
    TurnKind(from_rounding=True, pull=1.0, heat=0.3),
    TurnKind(from_rounding=False, pull=0.0, heat=0.2),
    TurnKind(from_rounding=False, pull=0.6, heat=0.3),
    TurnKind(from_rounding=True, pull=0.5, heat=0.3),
    TurnKind(from_rounding=False, pull=0.3, heat=0.15),
    TurnKind(from_rounding=False, pull=1.0, heat=0.5),
)
UNGUIDED = TurnKind(from_rounding=False, pull=0.0, heat=0.16)
