"""The problem: a farm, its cables and its rules, validated once and never changed."""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.electrical.cables import Cable, catalogue
from wfcr.core.electrical.losses import Losses
from wfcr.core.electrical.outages import Outages
from wfcr.core.electrical.voltages import kilovolts, power_factor_of
from wfcr.core.geometry.passing import step_width
from wfcr.core.geometry.projection import Plane
from wfcr.core.geometry.raster import Raster
from wfcr.core.geometry.segments import TOUCH
from wfcr.core.problem import validation as valid
from wfcr.core.problem.cautious_links import CautiousLinks, has_nodes_in_line
from wfcr.core.problem.ground import ground_of
from wfcr.core.problem.linear import Statement
from wfcr.core.problem.link_costs import LinkCosts
from wfcr.core.problem.links import LinkTable
from wfcr.core.problem.prices import Prices
from wfcr.core.problem.shape import Crossings
from wfcr.core.problem.stored_rows import from_data
from wfcr.core.problem.together import doubts_of, refuse_contradictions
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import InputWarning, one_of, truth
from wfcr.core.support.tolerances import ROUNDING

if TYPE_CHECKING:
    from wfcr.core.geometry.cheapest_ways import CheapestWays
    from wfcr.core.geometry.detours import Detours
    from wfcr.core.geometry.seabed import Seabed

TOPOLOGIES = ("branched", "radial", "ring")
# The slow tables, with the arguments that they depend on.
_PLACES = frozenset({"turbines", "substations", "obstacles", "border", "crs", "surveyed"})
_LINK_RULES = {"clearance", "max_link_length", "forbidden_links", "turbine_names", "substation_names"}
_COSTS = ("depths", "slack", "termination_price", "zones", "priced_lines", "link_lengths", "raster")
_TABLES = {"detours": _PLACES, "links": _PLACES | _LINK_RULES | {*_COSTS, "cheapest_ways"}}


class Problem(Prices):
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
        constraints: Statement | Mapping[str, Given] | None = None,
        max_substations: int | None = None,
        substation_prices: float | Sequence[float] | None = None,
        max_cable_types: int | None = None,
        depths: float | Sequence[float] | None = None,
        slack: float | None = None,
        termination_price: float | None = None,
        zones: Iterable[tuple[ArrayLike, float]] = (),
        priced_lines: Iterable[tuple[ArrayLike, float]] = (),
        link_lengths: ArrayLike | Mapping[Given, float] | None = None,
        obstacle_names: Sequence[str] | None = None,
        voltage: float | None = None,
        cheapest_ways: bool | None = None,
        raster: Raster | Mapping[str, Given] | None = None,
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

    def __getstate__(self) -> dict[str, Given]:
        return self.arguments()  # the tables are cheaper to rebuild than to send

    def __setstate__(self, state: dict[str, Given]) -> None:
        Problem.__init__(self, **state)

    def arguments(self) -> dict[str, Given]:
        """The arguments that build this problem again."""
        return {name: getattr(self, name) for name in ARGUMENTS}

    def same_as(self, other: "Problem") -> bool:
        """Whether another problem has the same arguments.

        Args:
            other: The other problem.
        """

        def plain(value: object) -> object:
            if isinstance(value, tuple):
                return [plain(part) for part in value]
            return value.tolist() if isinstance(value, np.ndarray) else value

        return all(plain(getattr(self, name)) == plain(getattr(other, name)) for name in ARGUMENTS)

    def replace(self, **changes: Given) -> "Problem":
        """A copy with some arguments changed.

        Args:
            **changes: Arguments of `Problem`. Points are in this problem's plane, or in degrees.
        """
        for name in changes:
            one_of(name, ARGUMENTS, "problem argument")
        if "obstacles" in changes and "obstacle_names" not in changes and self.obstacle_names:
            named = dict(zip(map(id, self.obstacles), self.obstacle_names, strict=True))
            changes["obstacles"] = valid.items(changes["obstacles"], "obstacles")
            changes["obstacle_names"] = [named.get(id(outline), "") for outline in changes["obstacles"]]
        changed = Problem.__new__(Problem)
        changed._doubts = self._doubts
        Problem.__init__(changed, **(self.arguments() | changes))
        other_ways = bool(changed.bends != self.bends and self.seabed and self.seabed.outside.any())
        other_ways |= self.takes_cheapest_ways and bool(self.priced_lines) and "cables" in changes
        other_ways |= bool(self.clearance) and changed.chooses_turbines != self.chooses_turbines
        if not other_ways:
            for table, source in _TABLES.items():
                if table in self.__dict__ and source.isdisjoint(changes):
                    changed.__dict__[table] = self.__dict__[table]
        return changed

    @cached_property
    def links(self) -> LinkTable:
        limits = self.clearance, self.longest_link, self.forbidden_pairs
        ways: Detours | CheapestWays | None = self.detours
        if self.takes_cheapest_ways:
            price = max(cable.price + cable.installation for cable in self.cables) or ROUNDING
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
        if self.through_nodes or self.clearance > 2 * TOUCH:
            return 0.0
        return step_width(self.turbines)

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
    def outlines(self) -> list[Floats]:
        """The obstacles, and then the border if there is one."""
        if self.border is None:
            return list(self.obstacles)
        return [*self.obstacles, self.border]

    def on_plane(self, points: Floats, within: float = 2) -> Floats:
        """Points as they are, or projected if they are degrees ``within`` so many of the farm."""
        return Plane(self.crs, self.nodes, self.names).beside(points, within)

    @cached_property
    def detours(self) -> "Detours | None":
        if self.seabed is None or self.seabed.blocks_nothing:
            return None
        from wfcr.core.geometry.detours import Detours

        return Detours(self.seabed, self.turbine_count, round_the_border=self.bends)


ARGUMENTS = tuple(inspect.signature(Problem).parameters)
