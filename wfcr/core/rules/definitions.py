"""Each linear rule, stated once: its name, its argument of `Problem`, its flag, its words and its rows.

The rows' names are those of the Pyomo components. The check has each rule in code of its own, on purpose.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from wfcr.core.problem.linear import Auxiliary, Row, Term, between
from wfcr.core.problem.problem import TOPOLOGIES, Problem
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.rules import site_rules
from wfcr.core.rules.rule import NARROWING, Definition, Flag, Inference, RowSource, Rule
from wfcr.core.support.text import counted

DEFINITIONS: list[
    Definition
] = []  # their order numbers the auxiliary variables in checkpoints, so add at the end


def linear_rule(
    rule: Rule | None,
    argument: str,
    words: Callable[[Problem], object],
    flag: Flag | None = None,
    absent: tuple[object, ...] = (),
    permits: frozenset[Inference] = frozenset(),
) -> Callable[[RowSource], RowSource]:
    """A decorator that enters a function's rows among the `DEFINITIONS`."""

    def define(rows: RowSource) -> RowSource:
        DEFINITIONS.append(Definition(rule, argument, words, rows, flag, absent, permits))
        return rows

    return define


def rules_in_use(problem: Problem) -> set[Rule]:
    """The rules that a method must honour for this problem."""
    others = {
        Rule.RADIAL: problem.topology == "radial",
        Rule.CROSSING_PRICE: problem.crossings is Crossings.PRICED,
        Rule.STEINER_POINTS: len(problem.steiner_points),
        Rule.BENDS: problem.bends,
        Rule.OWN_CONSTRAINTS: problem.constraints is not None,
    }
    linear = {
        definition.rule
        for definition in DEFINITIONS
        if definition.rule is not None and definition.words(problem)
    }
    return linear | {rule for rule, in_use in others.items() if in_use}


def permits(problem: Problem, inference: Inference) -> bool:
    """Whether the inference is true under all the problem's linear rules."""
    users_rows = problem.constraints
    if users_rows is not None and inference is Inference.CASES:
        return False
    if users_rows is not None and users_rows.has_costs and inference is Inference.SIMPLE_BOUND:
        return False
    return all(inference in definition.permits or not definition.words(problem) for definition in DEFINITIONS)


def each(values: tuple[float | None, ...]) -> str:
    """The values of all substations in words; just one if they agree."""
    shown = ["any" if value is None else f"{value:g}" for value in values]
    return shown[0] if len(set(shown)) == 1 else ", ".join(shown)


def _feeder_words(problem: Problem) -> str:
    stated = problem.max_feeders
    if isinstance(stated, str):
        return f"at most {counted(problem.total_feeder_limit, 'feeder')} in all ({stated})"
    if stated is None:
        return "no feeder limit"
    return f"at most {each(stated)} feeders a substation"


def _floor_words(problem: Problem) -> str:
    stated = problem.min_feeders
    if isinstance(stated, int):
        return f"at least {counted(stated, 'feeder')} in all"
    return f"at least {each(stated)} feeders a substation" if stated else ""


def _cables_unit(problem: Problem) -> str:
    if problem.unit_mw:
        return "MW"
    return "turbines" if problem.units.max() == 1 else "units"


def _load_words(problem: Problem) -> str:
    limits = problem.max_load
    if limits:
        return f"a load of at most {each(limits)} {_cables_unit(problem)} a substation"
    return ""


def _possible_feeders(problem: Problem) -> list[tuple[int, int]]:
    """From a turbine or a Steiner point to a substation."""
    n = problem.turbine_count
    stations = range(problem.turbine_count, len(problem.nodes))
    feeders = [
        (turbine, n + place) for place, turbine in np.argwhere(problem.links.allowed[:, n:].T).tolist()
    ]
    steiner_points = range(stations.stop, stations.stop + len(problem.steiner_points))
    return [*feeders, *itertools.product(steiner_points, stations)]


def _substations_used(problem: Problem) -> list[Auxiliary]:
    n = problem.turbine_count
    prices = problem.substation_prices or [0.0] * problem.substation_count
    return [
        Auxiliary("substation_used", (substation,), upper=1, price=price, decides=True)
        for substation, price in enumerate(prices, n)
    ]


@linear_rule(
    None,
    "max_feeders",
    _feeder_words,
    Flag("--max-feeders", list, "per substation (or C1,C2,..); min or min+K in all", "C"),
    permits=NARROWING,
)
def _feeder_limits(problem: Problem) -> Iterator[Row]:
    n = problem.turbine_count
    limits = problem.feeder_limits.tolist()
    feeders = [Term("link", head=n + place) for place in range(len(limits))]
    for place, limit in enumerate(limits):
        yield Row("feeder_limit", (n + place,), [feeders[place]], upper=limit, lazy=limit >= n)
    if problem.total_feeder_limit < min(n, sum(limits)):
        yield Row("total_feeder_limit", (), feeders, upper=problem.total_feeder_limit)


@linear_rule(
    None,
    "max_load",
    _load_words,
    Flag("--max-load", list, "per substation (or L1,L2,..), in the cables' unit", "L"),
    absent=(None,),
    permits=NARROWING,
)
def _load_limits(problem: Problem) -> Iterator[Row]:
    if not problem.max_load:
        return
    for node, limit in enumerate(problem.load_limits.tolist(), problem.turbine_count):
        yield Row(
            "load_limit", (node,), [Term("load", head=node)], upper=limit, lazy=limit >= problem.total_load
        )


@linear_rule(
    Rule.USAGE_LIMITS,
    "cables",
    lambda problem: problem.limited_cables and "usage limits on cables",
    permits=NARROWING - {Inference.CASES},
)
def _usage_limits(problem: Problem) -> Iterator[Row]:
    for cable, limit in problem.limited_cables.items():
        yield Row("usage_limit", (cable,), [Term("link", cable=cable), Term("tie", cable=cable)], upper=limit)


@linear_rule(
    Rule.MAX_IN_LINKS,
    "max_in_links",
    lambda problem: (
        problem.max_in_links is not None and f"at most {counted(problem.max_in_links, 'link')} into a turbine"
    ),
    Flag("--max-in-links", int, "the most links into one turbine", "N"),
    absent=(None,),
    permits=NARROWING,
)
def _in_link_limits(problem: Problem) -> Iterator[Row]:
    if (limit := problem.in_link_limit) is not None:
        for node in range(problem.turbine_count):
            implied = problem.shape is Shape.RINGS and limit >= 1
            yield Row("in_link_limit", (node,), [Term("link", head=node)], upper=limit, lazy=implied)


@linear_rule(
    Rule.REQUIRED_LINKS,
    "required_links",
    lambda problem: problem.required_links and counted(len(problem.required_links), "required link"),
    permits=NARROWING,
)
def _required_links(problem: Problem) -> Iterator[Row]:
    for a, b in problem.required_pairs:
        yield Row("required", (a, b), between(a, b), 1, 1)


@linear_rule(
    Rule.RING,
    "topology",
    lambda problem: problem.shape is Shape.RINGS and "ring",
    Flag("--topology", TOPOLOGIES, "default: branched"),
    permits=NARROWING,
)
def _rings(problem: Problem) -> Iterator[Row]:
    if problem.shape is not Shape.RINGS:
        return
    for node in range(problem.turbine_count):
        ends = [Term("link", head=node), Term("tie", node)]
        if problem.chooses_turbines:
            yield Row("ring", (node,), [*ends, site_rules.built(node, -1)], 0, 0)
        else:
            yield Row("ring", (node,), ends, 1, 1)


@linear_rule(
    Rule.BRANCH_PRICE,
    "branch_price",
    lambda problem: problem.branch_price and f"{problem.branch_price:g} for each branching",
    Flag("--branch-price", float, "for each link into a turbine after the first", "P"),
    permits=NARROWING,
)
def _branch_price(problem: Problem) -> Iterator[Row]:
    if not problem.branch_price:
        return
    for node, power in enumerate(problem.units.tolist()):
        extra = Auxiliary("extra_links", (node,), upper=problem.turbine_count, price=problem.branch_price)
        is_leaf = Term("link", node, load=power, strengthens=True)
        yield Row(
            "branching", (node,), [Term("link", head=node), is_leaf], upper=1, auxiliaries=[(extra, -1)]
        )


@linear_rule(
    Rule.SUBSTATION_CHOICE,
    "max_substations",
    lambda problem: problem.chooses_substations and f"at most {problem.substation_limit} of the substations",
    Flag("--max-substations", int, "the substations are candidates, of which K may be used", "K"),
    absent=(None,),
    permits=NARROWING,
)
def _substation_choice(problem: Problem) -> Iterator[Row]:
    if not problem.chooses_substations:
        return
    n = problem.turbine_count
    used = _substations_used(problem)
    yield Row("substation_limit", (), [], 1, problem.substation_limit, [(auxiliary, 1) for auxiliary in used])
    for place, auxiliary in enumerate(used):
        node = n + place
        feeders = int(problem.feeder_limits[place])
        load = int(problem.load_limits[place])
        yield Row(
            "feeders_if_used",
            (node,),
            [Term("link", head=node)],
            upper=0,
            auxiliaries=[(auxiliary, -feeders)],
        )
        yield Row(
            "load_if_used", (node,), [Term("load", head=node)], upper=0, auxiliaries=[(auxiliary, -load)]
        )
        for turbine in np.flatnonzero(problem.links.allowed[:, node]).tolist():
            yield Row(
                "feeder_if_used",
                (turbine, node),
                [Term("link", turbine, node)],
                upper=0,
                auxiliaries=[(auxiliary, -1)],
                lazy=True,
            )


@linear_rule(
    Rule.CABLE_CHOICE,
    "max_cable_types",
    lambda problem: problem.chooses_cables and f"at most {problem.cable_type_limit} of the cable types",
    Flag("--max-cable-types", int, "use at most so many of the cables", "K"),
    absent=(None,),
    permits=NARROWING,
)
def _cable_choice(problem: Problem) -> Iterator[Row]:
    if not problem.chooses_cables:
        return
    prices = [cable.fixed_price or 0.0 for cable in problem.cables]
    used = [
        Auxiliary("cable_used", (place,), upper=1, price=price, decides=True)
        for place, price in enumerate(prices)
    ]
    yield Row(
        "cable_type_limit",
        (),
        [],
        upper=problem.cable_type_limit,
        auxiliaries=[(auxiliary, 1) for auxiliary in used],
    )
    kinds: list[Literal["link", "tie"]] = ["link", "tie"] if problem.shape is Shape.RINGS else ["link"]
    for what in kinds:
        for turbine, (place, auxiliary) in itertools.product(range(problem.turbine_count), enumerate(used)):
            yield Row(
                f"{what}_if_used",
                (turbine, place),
                [Term(what, turbine, cable=place)],
                upper=0,
                auxiliaries=[(auxiliary, -1)],
                lazy=True,
            )


@linear_rule(
    Rule.BALANCED,
    "balanced",
    lambda problem: problem.balanced and "balanced feeders",
    Flag("--balanced", bool, "feeders' loads differ by one turbine at most"),
    absent=(False,),
    permits=NARROWING,
)
def _balance(problem: Problem) -> Iterator[Row]:
    if not problem.balanced:
        return
    capacity = problem.capacity
    spread = int(problem.units.max())
    less_lightest = [(Auxiliary("lightest", upper=capacity), -1.0)]
    for turbine, node in _possible_feeders(problem):
        load = Term("load", turbine, node)
        unless_built = Term("link", turbine, node, -capacity)
        yield Row(
            "not_too_light",
            (turbine, node),
            [load, unless_built],
            -capacity,
            auxiliaries=less_lightest,
            lazy=True,
        )
        yield Row(
            "not_too_heavy", (turbine, node), [load], upper=spread, auxiliaries=less_lightest, lazy=True
        )


@linear_rule(
    Rule.MIN_FEEDERS,
    "min_feeders",
    _floor_words,
    Flag("--min-feeders", list, "in all; or C1,C2,.. for each substation", "C"),
    absent=(None,),
    permits=NARROWING,
)
def _feeder_floors(problem: Problem) -> Iterator[Row]:
    stations = range(problem.turbine_count, len(problem.nodes))
    if isinstance(problem.min_feeders, int):
        yield Row(
            "total_feeder_floor", (), [Term("link", head=node) for node in stations], problem.min_feeders
        )
    for node, floor, used in zip(
        stations, problem.feeder_floors.tolist(), _substations_used(problem), strict=True
    ):
        if floor and problem.chooses_substations:
            yield Row("feeder_floor", (node,), [Term("link", head=node)], 0, auxiliaries=[(used, -floor)])
        elif floor:
            yield Row("feeder_floor", (node,), [Term("link", head=node)], floor)


@linear_rule(
    Rule.MIN_FEEDER_LOAD,
    "min_feeder_load",
    lambda problem: (
        problem.min_feeder_load and f"at least {problem.min_feeder_load:g} {_cables_unit(problem)} a feeder"
    ),
    Flag("--min-feeder-load", float, "on each feeder, in the cables' unit", "L"),
    absent=(None,),
    permits=NARROWING,
)
def _feeder_loads(problem: Problem) -> Iterator[Row]:
    """A load-indexed model has no lighter columns in the first place."""
    if problem.min_feeder_load:
        for turbine, node in _possible_feeders(problem):
            terms = [Term("load", turbine, node), Term("link", turbine, node, -problem.least_feeder_load)]
            yield Row("feeder_load_floor", (turbine, node), terms, 0, lazy=True)


def _count_words(problem: Problem) -> str:
    if (choice := problem.site_choice) is None:
        return ""
    count = str(choice.most) if choice.fewest == choice.most else f"{choice.fewest} to {choice.most}"
    return f"{count} of the {problem.turbine_count} sites"


@linear_rule(
    Rule.TURBINE_CHOICE,
    "max_turbines",
    _count_words,
    Flag("--max-turbines", int, "the turbines are sites, of which at most N are built", "N"),
)
def _turbine_choice(problem: Problem) -> Iterator[Row]:
    if problem.site_choice is not None:
        yield from site_rules.count_rows(problem.site_choice)
        yield from site_rules.clearance_rows(problem)


@linear_rule(
    Rule.TURBINE_CHOICE,
    "min_spacing",
    lambda problem: (
        problem.site_choice and problem.min_spacing and f"{problem.min_spacing:g} m between turbines"
    ),
    Flag("--min-spacing", float, "the least metres between two built turbines", "M"),
    absent=(None,),
    permits=NARROWING,
)
def _spacing(problem: Problem) -> Iterator[Row]:
    if problem.site_choice is not None:
        yield from site_rules.spacing_rows(problem.site_choice)
        yield from site_rules.rival_rows(problem.site_choice)
