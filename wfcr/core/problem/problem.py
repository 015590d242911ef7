"""The problem: a farm, its cables and its rules, validated once and never changed."""

import dataclasses
import inspect
import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.electrical.cables import Cable, catalogue
from wfcr.core.electrical.losses import Losses
from wfcr.core.electrical.outages import Outages
from wfcr.core.electrical.ring_designs import RingCables, Wind
from wfcr.core.electrical.voltages import kilovolts, mixed_voltages, power_factor_of
from wfcr.core.geometry.passing import step_width
from wfcr.core.geometry.projection import Plane
from wfcr.core.geometry.raster import Raster
from wfcr.core.geometry.segments import TOUCH
from wfcr.core.problem import validation as valid
from wfcr.core.problem.arguments import CheckedArguments
from wfcr.core.problem.cautious_links import CautiousLinks, has_nodes_in_line
from wfcr.core.problem.ground import ground_of
from wfcr.core.problem.linear import Statement
from wfcr.core.problem.link_costs import LinkCosts
from wfcr.core.problem.links import LinkTable
from wfcr.core.problem.packing import Packing, counting_bound, least_feeders
from wfcr.core.problem.route_prices import RoutePrices
from wfcr.core.problem.shape import Crossings, Shape
from wfcr.core.problem.stored_rows import from_data
from wfcr.core.problem.together import doubts_of, refuse_contradictions
from wfcr.core.support.arrays import Floats, Ints, read_only
from wfcr.core.support.errors import InputWarning, one_of, truth

if TYPE_CHECKING:
    from wfcr.core.geometry.detours import Detours
    from wfcr.core.geometry.seabed import Seabed

TOPOLOGIES = ("branched", "radial", "ring")
# The slow tables, with the arguments that they depend on.
_PLACES = frozenset({"turbines", "substations", "obstacles", "border", "crs", "surveyed"})
_LINK_RULES = {"clearance", "max_link_length", "forbidden_links", "turbine_names", "substation_names"}
_COSTS = ("depths", "slack", "termination_price", "zones", "priced_lines", "link_lengths", "raster")
_TABLES = {"detours": _PLACES, "links": _PLACES | _LINK_RULES | {*_COSTS, "cheapest_ways"}}


class Problem(CheckedArguments):
    """A wind farm to be cabled: its nodes, its cables and its rules. It can't be changed; see `replace`.

    Nodes are numbered turbines first, then substations; that number is a node's name unless names
    are given. Where an argument is per turbine or substation, one value stands for all.

    Args:
        turbines: Points (x, y) in metres, or in ``crs``.
        substations: The same.
        cables: `wfcr.Cable` objects, or pairs of a capacity in turbines and a price per metre.
        max_feeders: Cables into each substation; or ``"min"`` or ``"min+K"``, for all together.
        max_load: What each substation takes, in the cables' unit.
        power: Each turbine's load in whole units; by default 1.
        ratings: Each turbine's MW, for cables that are rated in MW and for the power flow.
        turbine_names: One for each.
        substation_names: One for each.
        forbidden_links: Pairs of names.
        required_links: Pairs of names.
        max_in_links: The most links into one turbine.
        topology: ``"branched"``, ``"radial"`` (strings) or ``"ring"`` (strings tied in pairs).
        balanced: The feeders' loads differ by one turbine at most.
        branch_price: For each link into a turbine after the first.
        crossing_price: Allows crossings, at this price each.
        max_link_length: In metres of cable.
        clearance: Metres from a cable to any node that it does not join.
        bends: Cables may bend round turbines and run side by side.
        obstacles: Polygons that cables go round. Each is its corners, a list of rings of which the later
            ones are holes, or a polygon of shapely's.
        border: A polygon that cables stay in, in the same forms. Its holes become obstacles.
        steiner_points: Points where one cable may bend.
        losses: A `wfcr.Losses`, to price the power that is lost.
        crs: The coordinate system. Degrees, or a map that distorts, are projected to true metres.
        name: For titles.
        constraints: Linear rows of your own; ``solve(problem, model=...)`` fills this in.
        max_substations: Makes the substations candidates, of which at most so many are used.
        substation_prices: Makes them candidates too: each is paid only if it is used.
        max_cable_types: The most types that are used.
        depths: The water depth at each node. A link is longer by those of its two ends.
        slack: The share by which a cable is longer than its path, such as 0.03.
        termination_price: For each link's two terminations together.
        zones: Pairs of a polygon and the factor by which a metre costs more in it.
        priced_lines: Pairs of a line, such as a pipeline, and the price of each crossing.
        link_lengths: Paths' lengths of your own: a matrix over all nodes, or rows of from, to and length.
            A pair that is missing, None or infinite has no link.
        obstacle_names: One for each obstacle, for messages, pictures and exports.
        voltage: The farm's kV, for the power flow. It is held against the cables' and the losses'.
        cheapest_ways: Each link takes its way of least cost among zones and priced lines.
        raster: Cost factors on a grid, over which links take their cheapest ways: a mapping of ``factors``,
            north first and NaN for no data, and ``bounds`` (west, south, east, north) in the farm's plane.
        outages: A `wfcr.Outages`, to price the energy that failed cables lose.
        fully_rated: Every ring carries all its turbines whichever link fails.
        min_feeders: The fewest feeders: a number for the whole farm, or a list with one for each substation.
            A candidate needs its own only if it is used.
        min_feeder_load: The least that each feeder carries, in the cables' unit.
        through_nodes: The published rule, by which a cable may run through a node that it does not join.
            By default it steps beside the node, and may not pass between two of that node's cables.
        power_factor: The turbines', for currents and the power flow; by default 1.
        surveyed: The west, south, east and north of the ground whose obstacles and zones are all given, if
            others were left out. No cable may leave it. `wfcr.read` fills this in.
        fewest_units: Count unequal turbines in the smallest whole units that allow the same layouts at the
            same costs. `wfcr.solve` sets this for the problem that its method sees.
        turbine_values: Makes the turbines optional: what each earns over its life, less its cost, in the
            cables' money. A list, or a mapping by name.
        min_turbines: Makes them optional too: the fewest that are built. By default 1; but without values,
            ``max_turbines``.
        max_turbines: The most that are built.
        min_spacing: The least metres between two built turbines.
        must_build: The names of the sites that are built in any case.

    Raises:
        InputError: If an argument is wrong, or two can't be combined.

    Examples:
        >>> problem = Problem([(0, 500), (0, 1000)], [(0, 0)], [(1, 100.0), (2, 150.0)])
        >>> problem.prices.tolist()
        [100.0, 100.0, 150.0]
        >>> problem.replace(topology="radial").in_link_limit
        1
    """

    def __init__(
        self,
        turbines: ArrayLike,
        substations: ArrayLike,
        cables: Iterable[Cable | Sequence[float]],
        *,
        max_feeders: int | str | Sequence[int | None] | None = None,
        max_load: float | Sequence[float | None] | None = None,
        power: int | Sequence[int] | None = None,
        ratings: float | Sequence[float] | None = None,
        turbine_names: Sequence[str] | None = None,
        substation_names: Sequence[str] | None = None,
        forbidden_links: Iterable[Sequence[str | int]] = (),
        required_links: Iterable[Sequence[str | int]] = (),
        max_in_links: int | None = None,
        topology: str = "branched",
        balanced: bool = False,
        branch_price: float = 0.0,
        crossing_price: float | None = None,
        max_link_length: float | None = None,
        clearance: float = 0.0,
        bends: bool = False,
        obstacles: Iterable[ArrayLike] = (),
        border: ArrayLike | None = None,
        steiner_points: ArrayLike = (),
        losses: Losses | None = None,
        crs: str | None = None,
        name: str = "",
        constraints: Statement | Mapping[str, Any] | None = None,
        max_substations: int | None = None,
        substation_prices: float | Sequence[float] | None = None,
        max_cable_types: int | None = None,
        depths: float | Sequence[float] | None = None,
        slack: float | None = None,
        termination_price: float | None = None,
        zones: Iterable[tuple[ArrayLike, float]] = (),
        priced_lines: Iterable[tuple[ArrayLike, float]] = (),
        link_lengths: ArrayLike | Mapping[Any, float] | None = None,
        obstacle_names: Sequence[str] | None = None,
        voltage: float | None = None,
        cheapest_ways: bool | None = None,
        raster: Raster | Mapping[str, Any] | None = None,
        outages: Outages | None = None,
        fully_rated: bool | None = None,
        min_feeders: int | Sequence[int | None] | None = None,
        min_feeder_load: float | None = None,
        through_nodes: bool = False,
        power_factor: float | None = None,
        surveyed: Sequence[float] | None = None,
        fewest_units: bool | None = None,
        turbine_values: float | Sequence[float] | Mapping[str, float] | None = None,
        min_turbines: int | None = None,
        max_turbines: int | None = None,
        min_spacing: float | None = None,
        must_build: Iterable[str | int] | None = None,
    ) -> None:
        plane = self._set_nodes(turbines, substations, turbine_names, substation_names, crs)
        self.name = str(name)
        self.cables = catalogue(cables)
        self.topology = one_of(topology, TOPOLOGIES, "topology")
        self.balanced = truth(balanced, "balanced")
        self.fully_rated = truth(fully_rated or False, "fully_rated") or None
        self.fewest_units = truth(fewest_units or False, "fewest_units") or None
        self.losses = losses
        self.outages = outages
        self.voltage = kilovolts(voltage)
        self.power_factor = power_factor_of(power_factor)
        unrounded_units = self._set_loads(power, ratings, max_load, min_feeder_load)
        self._set_branch_rules(max_feeders, min_feeders, max_in_links, branch_price)
        self._set_link_rules(forbidden_links, required_links, max_link_length)
        self._set_passing_rules(crossing_price, clearance, bends, through_nodes)
        ground = ground_of(obstacles, obstacle_names, border, plane.beside, self.nodes)
        self._set_ground(plane, ground, steiner_points, surveyed)
        self.constraints = from_data(constraints, len(self.nodes), len(self.cables))
        self._set_candidates(max_substations, substation_prices, max_cable_types)
        self._set_lengths(depths, slack, termination_price, link_lengths)
        self._set_ground_prices(plane, zones, priced_lines, raster, cheapest_ways)
        self.link_costs = LinkCosts(*(getattr(self, argument) for argument in _COSTS))
        self._set_site_choice(turbine_values, min_turbines, max_turbines, min_spacing, must_build)
        refuse_contradictions(self)
        largest = int(self.units.max())
        self.risk = outages.risk(losses, self.ratings, unrounded_units, largest) if outages else None
        self._warn_of_doubts()
        self.seabed: Seabed | None = None
        if self.obstacles or self.border is not None:
            from wfcr.core.geometry import seabed

            self.seabed = seabed.Seabed(self.nodes, self.names, self.obstacles, ground.labels, self.border)
        self._sealed = True

    def _warn_of_doubts(self) -> None:
        """A copy is silent on what the original has said."""
        doubts = list(doubts_of(self))
        for doubt in (doubt for doubt in doubts if doubt not in vars(self).get("_doubts", ())):
            warnings.warn(doubt, InputWarning, stacklevel=3)
        self._doubts = doubts

    def __setattr__(self, name: str, value: object) -> None:
        if "_sealed" in self.__dict__:
            raise AttributeError(f"a Problem can't be changed; use problem.replace({name}=...)")
        super().__setattr__(name, value)

    def __repr__(self) -> str:
        counts = f"{self.turbine_count} turbines, {self.substation_count} substation(s)"
        return f"<Problem {self.name!r}: {counts}, {len(self.cables)} cable(s)>"

    def __getstate__(self) -> dict[str, Any]:
        return self.arguments()  # the tables are cheaper to rebuild than to send

    def __setstate__(self, state: dict[str, Any]) -> None:
        Problem.__init__(self, **state)

    def arguments(self) -> dict[str, Any]:
        """The arguments that build this problem again."""
        return {name: getattr(self, name) for name in ARGUMENTS}

    def same_as(self, other: "Problem") -> bool:
        """Whether another problem has the same arguments.

        Args:
            other: The other problem.
        """

        def plain(value: object) -> Any:
            if isinstance(value, tuple):
                return [plain(part) for part in value]
            return value.tolist() if isinstance(value, np.ndarray) else value

        return all(plain(getattr(self, name)) == plain(getattr(other, name)) for name in ARGUMENTS)

    def replace(self, **changes: Any) -> "Problem":
        """A copy with some arguments changed.

        Args:
            **changes: Arguments of `Problem`. Points are in this problem's plane, or in degrees.
        """
        for name in changes:
            one_of(name, ARGUMENTS, "problem argument")
        if "obstacles" in changes and "obstacle_names" not in changes and self.obstacle_names:
            named = dict(zip(map(id, self.obstacles), self.obstacle_names, strict=True))
            changes["obstacles"] = listed = valid.items(changes["obstacles"], "obstacles")
            changes["obstacle_names"] = [named.get(id(outline), "") for outline in listed]
        changed = Problem.__new__(Problem)
        changed._doubts = self._doubts
        Problem.__init__(changed, **(self.arguments() | changes))
        other_ways = bool(changed.bends != self.bends and self.seabed and self.seabed.outside.any())
        other_ways |= self.takes_cheapest_ways and bool(self.priced_lines) and "cables" in changes
        other_ways |= bool(self.clearance) and changed.chooses_turbines != self.chooses_turbines
        if not (other_ways):
            for table, source in _TABLES.items():
                if table in self.__dict__ and source.isdisjoint(changes):
                    changed.__dict__[table] = self.__dict__[table]
        return changed

    @cached_property
    def links(self) -> LinkTable:
        limits = self.clearance, self.longest_link, self.forbidden_pairs
        ways: Any = self.detours
        if self.takes_cheapest_ways:
            price = max(cable.price + cable.installation for cable in self.cables) or 1e-9
            place = self.nodes, self.turbine_count, self.seabed, self.detours
            ways = self.link_costs.cheapest_ways(*place, self.clearance, self.longest_link, price)
        links = LinkTable(
            self.nodes, self.turbine_count, ways, *limits, self.link_costs, self.chooses_turbines
        )
        if self.surveyed:
            self.surveyed.require(links.bend_points(), "the way of a link", self.nodes)
        return links

    @cached_property
    def step(self) -> float:
        """Metres by which a cable steps beside a node in its way; 0 if another rule holds instead."""
        return 0.0 if self.through_nodes or self.clearance > 2 * TOUCH else step_width(self.turbines)

    @property
    def bars_crossings_at_nodes(self) -> bool:
        """A priced crossing is one in open water: there is no room to build one at a foundation."""
        return self.step > 0 and self.crossings is not Crossings.FREE

    @cached_property
    def cautious_links(self) -> LinkTable | CautiousLinks:
        """The crossings that a heuristic must avoid."""
        if self.bars_crossings_at_nodes and has_nodes_in_line(self.nodes):
            return CautiousLinks(self.links, self.nodes, steps_inwards=self.border is not None)
        return self.links

    def on_any_way(self) -> "Problem":
        """A problem that has a layout if any choice of ways gives this one a layout."""
        twin = self.replace()
        vars(twin)["links"] = self.links.on_any_way()
        return twin

    @property
    def takes_cheapest_ways(self) -> bool:
        return bool(self.raster or self.cheapest_ways) and self.link_costs.depend_on_place

    @property
    def sizes_rings(self) -> bool:
        """Whether a ring's cables are chosen for what its failures lose, which is no sum over its links."""
        return self.ring_cables is not None

    @cached_property
    def ring_cables(self) -> RingCables | None:
        risk = self.risk
        if risk is None or self.shape is not Shape.RINGS or self.fully_rated:
            return None
        loss_prices = np.array([risk.value * risk.yearly_loss(cable) for cable in self.cables])
        is_running = risk.probability * risk.output > 0
        if not (loss_prices.any() and is_running.any()):
            return None
        loads = np.asarray(self.true_load(np.arange(self.capacity + 1)), dtype=float)
        capacities = np.array(
            [cable.capacity or (cable.rating or 0) / risk.megawatts for cable in self.cables]
        )
        wind = Wind(risk.probability[is_running], risk.output[is_running])
        return RingCables(loads, capacities, self.cable_prices, loss_prices, wind)

    @cached_property
    def route_prices(self) -> RoutePrices:
        parts = self.ring_cables
        if parts is not None:  # a search knows charged metres, and dear ground loses no more energy
            parts = dataclasses.replace(parts, loss_prices=parts.loss_prices / self.link_costs.dearest_factor)
        return RoutePrices(self.prices, parts)

    def on_plane(self, points: Floats, within: float = 2) -> Floats:
        """Points as they are, or projected if they are degrees ``within`` so many of the farm."""
        return Plane(self.crs, self.nodes, self.names).beside(points, within)

    @property
    def known_voltage(self) -> float | None:
        """The kV that is given, or else the cables' if they agree, or else that of the losses."""
        rated = {cable.voltage for cable in self.cables if cable.voltage}
        if self.voltage or rated:
            return self.voltage or (None if mixed_voltages(self.cables) else max(rated))
        return self.losses.voltage if self.losses else None

    @property
    def substation_limit(self) -> int:
        return min(self.substation_count, self.max_substations or self.substation_count)

    @property
    def chooses_substations(self) -> bool:
        if self.max_substations and self.substation_count > 1 and isinstance(self.min_feeders, tuple):
            return True  # even if all may be used, one that is left out needs no feeders
        return self.substation_limit < self.substation_count or self.substation_prices is not None

    @property
    def chooses_turbines(self) -> bool:
        return self.site_choice is not None

    @property
    def least_load(self) -> int:
        """The power of the lightest set of turbines that may be built."""
        return int(np.sort(self.units)[: self.site_choice and self.site_choice.fewest].sum())

    @property
    def substation_room(self) -> int:
        """The most load that the substations take together."""
        rooms = np.minimum(self.load_limits, self.feeder_limits * self.capacity)
        return int(np.sort(rooms)[-self.substation_limit :].sum())

    @property
    def cable_type_limit(self) -> int:
        return min(len(self.cables), self.max_cable_types or len(self.cables))

    @property
    def chooses_cables(self) -> bool:
        return self.cable_type_limit < len(self.cables) or any(cable.fixed_price for cable in self.cables)

    @cached_property
    def detours(self) -> "Detours | None":
        if self.seabed is None or self.seabed.blocks_nothing:
            return None
        from wfcr.core.geometry.detours import Detours

        return Detours(self.seabed, self.turbine_count, round_the_border=self.bends)

    @property
    def longest_link(self) -> float:
        """The most metres in a link, with room for the rounding of coordinates."""
        return math.inf if self.max_link_length is None else self.max_link_length + TOUCH

    @cached_property
    def capacity(self) -> int:
        """The largest load that any cable carries."""
        usable = [
            size for size, cable in zip(self.capacities, self.cables, strict=True) if cable.max_usage != 0
        ]
        return int(max(usable, default=0))

    def true_load(self, load: Any) -> Any:
        """What a load, or an array of them, amounts to. Only `fewest_units` makes that differ."""
        return load if self._true_loads is None else self._true_loads.take(load, mode="clip")

    @cached_property
    def cable_prices(self) -> Floats:
        """The price per metre, losses included, as (cables, loads 0..capacity); infinite if overloaded."""
        loads = np.arange(self.capacity + 1)
        true_loads = self.true_load(loads)
        table = np.full((len(self.cables), len(loads)), np.inf)
        for k, cable in enumerate(self.cables):
            if cable.max_usage != 0:
                lost = self.losses.price(cable, true_loads / self.units.max()) if self.losses else 0.0
                if (risk := self.risk) and self.shape is not Shape.RINGS:
                    lost = lost + true_loads * risk.mean_output * risk.yearly_loss(cable) * risk.value
                table[k] = np.where(
                    loads <= self.capacities[k], cable.price + cable.installation + lost, np.inf
                )
            if self.shape is Shape.RINGS and k not in self.tie_cables:
                table[k, 0] = np.inf
        return read_only(table)

    @cached_property
    def prices(self) -> Floats:
        """The price per metre of each load 0..capacity, on the cheapest cable that carries it."""
        return read_only(self.cable_prices.min(axis=0))

    @cached_property
    def limited_cables(self) -> dict[int, int]:
        """The usage limit of each cable whose limit can bind."""
        most_links = self.turbine_count + (self.turbine_count // 2 if self.shape is Shape.RINGS else 0)
        usage = {k: cable.max_usage for k, cable in enumerate(self.cables)}
        return {k: limit for k, limit in usage.items() if limit is not None and limit < most_links}

    @property
    def tie_cables(self) -> list[int]:
        """The cables that may close a ring: not those with fewer uses than there are turbines."""
        limits = [math.inf if cable.max_usage is None else cable.max_usage for cable in self.cables]
        return [k for k, limit in enumerate(limits) if limit >= self.turbine_count and self._may_tie[k]]

    @cached_property
    def feeder_limits(self) -> Ints:
        """The most feeders at each substation."""
        stated = self.max_feeders if isinstance(self.max_feeders, tuple) else [None] * self.substation_count
        most = self.turbine_count
        if isinstance(self.max_feeders, str):
            most = min(most, self.fewest_feeders + valid.spare_feeders(self.max_feeders))
        return read_only(np.array([min(limit or most, most) for limit in stated]))

    @cached_property
    def total_feeder_limit(self) -> int:
        """The most feeders at all substations together."""
        if isinstance(self.max_feeders, str):
            return int(self.feeder_limits[0])
        return min(self.turbine_count, int(np.sort(self.feeder_limits)[-self.substation_limit :].sum()))

    @cached_property
    def feeder_floors(self) -> Ints:
        """The fewest feeders at each substation; for a candidate, if it is used."""
        stated = self.min_feeders if isinstance(self.min_feeders, tuple) else [0] * self.substation_count
        return read_only(np.array(stated))

    @cached_property
    def total_feeder_floor(self) -> int:
        """The fewest feeders that `min_feeders` allows at all substations together."""
        if isinstance(self.min_feeders, int):
            return self.min_feeders
        return int(self.feeder_floors.min() if self.chooses_substations else self.feeder_floors.sum())

    @cached_property
    def fewest_feeders(self) -> int:
        """No layout has fewer feeders. With ``min``, it is the least that the loads and limits allow.

        With optional turbines, it is for the heaviest set that may be built.
        """
        least = least_feeders(self.packing) if isinstance(self.max_feeders, str) else None
        return least or counting_bound(self.packing)

    @cached_property
    def packing(self) -> Packing:
        for_ties = self.tie_cables
        cables = tuple(
            (size, self.limited_cables.get(k, math.inf), k in for_ties)
            for k, size in enumerate(self.capacities.tolist())
        )
        units = tuple(sorted(self.units.tolist()))
        limits = sorted(self.load_limits.tolist())
        if self.site_choice:
            units = units[-self.site_choice.most :]
        shape = self.in_link_limit, self.shape is Shape.RINGS, self.balanced
        return Packing(units, cables, tuple(limits[-self.substation_limit :]), *shape)

    @property
    def in_link_limit(self) -> int | None:
        """The most links into one turbine, by the topology and the stated limit."""
        if self.topology == "branched":
            return self.max_in_links
        return 1 if self.max_in_links is None else min(1, self.max_in_links)

    @property
    def forbidden_pairs(self) -> list[tuple[int, int]]:
        return self._numbered(self.forbidden_links)

    @property
    def required_pairs(self) -> list[tuple[int, int]]:
        return self._numbered(self.required_links)

    def _numbered(self, links: Sequence[tuple[str, str]]) -> list[tuple[int, int]]:
        return [(self.node_numbers[first], self.node_numbers[second]) for first, second in links]

    def node_label(self, node: int) -> str:
        """A node's kind and name, for a message."""
        return f"{'turbine' if node < self.turbine_count else 'substation'} {self.names[node]}"

    @cached_property
    def node_numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.names)}


ARGUMENTS = tuple(inspect.signature(Problem).parameters)
