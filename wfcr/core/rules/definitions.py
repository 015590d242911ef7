"""The optional rules by name, and which of them a problem uses."""

from enum import StrEnum

from wfcr.core.problem.problem import Problem


class Rule(StrEnum):
    """A rule that a method must know of. The tables of links and prices carry all the others.

    >>> Rule.RING in Rule.design(), str(Rule.RING)
    (True, 'ring topology')
    """

    USAGE_LIMITS = "usage limits"
    MAX_IN_LINKS = "max in-links"
    RADIAL = "radial topology"
    RING = "ring topology"
    BALANCED = "balanced"
    BRANCH_PRICE = "branch price"
    REQUIRED_LINKS = "required links"
    CROSSING_PRICE = "crossing price"
    STEINER_POINTS = "Steiner points"
    BENDS = "bends"
    OWN_CONSTRAINTS = "own constraints"
    SUBSTATION_CHOICE = "a choice of substations"
    CABLE_CHOICE = "a choice of cable types"

    @classmethod
    def design(cls) -> "frozenset[Rule]":
        """The rules that are stated as linear rows, which every exact solver takes."""
        return frozenset(cls) - {cls.CROSSING_PRICE} - cls.freedoms()

    @classmethod
    def freedoms(cls) -> "frozenset[Rule]":
        """A layout without these is valid too, so a method that proves nothing may leave them unused."""
        return frozenset({cls.BENDS, cls.STEINER_POINTS})


def rules_in_use(problem: Problem) -> set[Rule]:
    used = {
        Rule.USAGE_LIMITS: bool(problem.limited_cables),
        Rule.MAX_IN_LINKS: problem.max_in_links is not None,
        Rule.RADIAL: problem.topology == "radial",
        Rule.RING: problem.topology == "ring",
        Rule.BALANCED: problem.balanced,
        Rule.BRANCH_PRICE: problem.branch_price > 0,
        Rule.REQUIRED_LINKS: bool(problem.required_links),
        Rule.CROSSING_PRICE: bool(problem.crossing_price),
        Rule.STEINER_POINTS: len(problem.steiner_points) > 0,
        Rule.BENDS: problem.bends,
        Rule.OWN_CONSTRAINTS: problem.constraints is not None,
        Rule.SUBSTATION_CHOICE: problem.chooses_substations,
        Rule.CABLE_CHOICE: problem.chooses_cables,
    }
    return {rule for rule, in_use in used.items() if in_use}
