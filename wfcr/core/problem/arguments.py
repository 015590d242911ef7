"""The steps in which a `Problem` checks its arguments, and keeps them as attributes."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from wfcr.core.electrical.cables import Cable
from wfcr.core.electrical.losses import Losses
from wfcr.core.electrical.outages import Outages, Risk
from wfcr.core.electrical.voltages import implied_rating
from wfcr.core.geometry.projection import Plane
from wfcr.core.geometry.raster import Raster, raster_of
from wfcr.core.problem import validation as valid
from wfcr.core.problem.given_costs import areas, length_table
from wfcr.core.problem.ground import Ground
from wfcr.core.problem.linear import Statement
from wfcr.core.problem.link_costs import LinkCosts
from wfcr.core.problem.loads import in_fewest_units, least_units, whole_loads
from wfcr.core.problem.shape import crossings_of, shape_of
from wfcr.core.problem.site_choice import needed_names, site_choice_of, values_of
from wfcr.core.problem.survey import survey_of
from wfcr.core.support.arrays import Ints, read_only
from wfcr.core.support.documents import Given
from wfcr.core.support.errors import number, truth, whole

NamedLinks = Iterable[Sequence[str | int]]
PricedShapes = Iterable[tuple[ArrayLike, float]]


class CheckedArguments:
    """The base of `Problem`, with a step for each group of arguments. Its constructor gives their order."""

    cables: tuple[Cable, ...]
    topology: str
    balanced: bool
    fully_rated: bool | None
    fewest_units: bool | None
    losses: Losses | None
    outages: Outages | None
    voltage: float | None
    constraints: Statement | None
    link_costs: LinkCosts
    risk: Risk | None

    def _set_nodes(
        self,
        turbines: ArrayLike,
        substations: ArrayLike,
        turbine_names: Sequence[str] | None,
        substation_names: Sequence[str] | None,
        crs: str | None,
    ) -> Plane:
        """Return the plane that they lie on, for all other points."""
        turbines = valid.points(turbines, "turbines")
        substations = valid.points(substations, "substations")
        self.turbine_count: int = len(turbines)
        self.substation_count: int = len(substations)
        n = self.turbine_count
        valid.check_counts(n, self.substation_count)
        self.turbine_names = valid.names(turbine_names, 0, n, "turbine")
        self.substation_names = valid.names(substation_names, n, self.substation_count, "substation")
        self.names = self.turbine_names + self.substation_names
        given = read_only(np.concatenate([turbines, substations]))
        plane = Plane(None if crs is None else str(crs), given, self.names)
        self.crs = plane.crs
        self.nodes = plane.nodes(given)
        self.turbines = self.nodes[:n]
        self.substations = self.nodes[n:]
        valid.check_nodes(self.nodes, self.names)
        return plane

    def _set_loads(
        self,
        power: int | Sequence[int] | None,
        ratings: float | Sequence[float] | None,
        max_load: float | Sequence[float | None] | None,
        min_feeder_load: float | None,
    ) -> Ints:
        """Return the turbines' units as they were before ``fewest_units``."""
        if self.outages is not None and ratings is None:
            ratings = implied_rating(self.losses, self.voltage or self.cables[0].voltage)
        is_rated = bool(self.fully_rated) and self.topology == "ring"
        counts = self.turbine_count, self.substation_count
        loads = whole_loads(self.cables, power, ratings, max_load, *counts, is_rated)
        self.min_feeder_load = number(min_feeder_load or 0, "the least load of a feeder") or None
        self.least_feeder_load = least_units(self.min_feeder_load, loads.unit_mw)
        unrounded_units = loads.units
        if self.fewest_units:
            prices_each_load = self.losses is not None or self.outages is not None
            loads, self.least_feeder_load = in_fewest_units(
                loads, self.least_feeder_load, prices_each_load, self.balanced
            )
        self._true_loads = loads.true_loads
        self._may_tie = loads.may_tie
        self.power = loads.power
        self.ratings = loads.ratings
        self.max_load = loads.max_load
        self.unit_mw = loads.unit_mw
        self.units = loads.units
        self.total_load = int(loads.units.sum())
        self.capacities = loads.capacities
        self.load_limits = loads.load_limits
        return unrounded_units

    def _set_branch_rules(
        self, max_feeders: object, min_feeders: object, max_in_links: int | None, branch_price: float
    ) -> None:
        self.max_feeders = valid.feeder_spec(max_feeders, self.substation_count)
        self.min_feeders = valid.feeder_floor_spec(min_feeders, self.substation_count)
        self.max_in_links = None if max_in_links is None else whole(max_in_links, "max_in_links", least=0)
        self.branch_price = number(branch_price, "the branch price")
        self.shape = shape_of(self.topology, self.max_in_links)

    def _set_link_rules(self, forbidden: NamedLinks, required: NamedLinks, longest: float | None) -> None:
        self.forbidden_links = valid.named_links(forbidden, self.names, self.turbine_count, "forbidden")
        self.required_links = valid.named_links(required, self.names, self.turbine_count, "required")
        self.max_link_length = None if longest is None else number(longest, "the longest link", positive=True)

    def _set_passing_rules(
        self, crossing_price: float | None, clearance: float, bends: bool, through_nodes: bool
    ) -> None:
        self.crossing_price = None if crossing_price is None else number(crossing_price, "the crossing price")
        self.crossings = crossings_of(self.crossing_price)
        self.clearance = number(clearance, "the clearance")
        self.bends = truth(bends, "bends")
        self.through_nodes = truth(through_nodes, "through_nodes")

    def _set_ground(
        self, plane: Plane, ground: Ground, steiner_points: ArrayLike, surveyed: Sequence[float] | None
    ) -> None:
        self.obstacles, self.obstacle_names, self.border = ground
        self.steiner_points = plane.beside(valid.finite_points(steiner_points, "Steiner points"))
        self.surveyed = survey_of(surveyed)
        if self.surveyed:
            self.surveyed.require(np.vstack([self.nodes, self.steiner_points]), "the farm", self.nodes)

    def _set_candidates(
        self, max_substations: int | None, substation_prices: object, max_cable_types: int | None
    ) -> None:
        self.max_substations = None if max_substations is None else whole(max_substations, "max_substations")
        self.substation_prices = valid.figures(
            substation_prices, self.substation_count, "price", "substation"
        )
        self.max_cable_types = None if max_cable_types is None else whole(max_cable_types, "max_cable_types")

    def _set_lengths(
        self,
        depths: object,
        slack: float | None,
        termination_price: float | None,
        link_lengths: ArrayLike | Mapping[Given, float] | None,
    ) -> None:
        self.depths = valid.figures(depths, len(self.nodes), "water depth", "node")
        self.slack = valid.slack(slack)
        self.termination_price = number(termination_price or 0, "the termination price") or None
        self.link_lengths = length_table(link_lengths, self.names)

    def _set_ground_prices(
        self,
        plane: Plane,
        zones: PricedShapes,
        priced_lines: PricedShapes,
        raster: Raster | Mapping[str, Given] | None,
        cheapest_ways: bool | None,
    ) -> None:
        self.zones = areas(zones, plane.beside, is_zone=True)
        self.priced_lines = areas(priced_lines, plane.beside, is_zone=False)
        self.raster = raster_of(raster)
        self.cheapest_ways = truth(cheapest_ways or False, "cheapest_ways") or None

    def _set_site_choice(
        self, values: object, fewest: int | None, most: int | None, spacing: float | None, must_build: object
    ) -> None:
        self.turbine_values = values_of(values, self.turbine_names)
        self.min_turbines = None if fewest is None else whole(fewest, "min_turbines")
        self.max_turbines = None if most is None else whole(most, "max_turbines")
        self.min_spacing = number(spacing or 0, "min_spacing") or None
        self.must_build = needed_names(must_build, self.turbine_names)
        counts = self.min_turbines, self.max_turbines
        self.site_choice = site_choice_of(
            self.turbines, self.turbine_names, self.turbine_values, counts, self.min_spacing, self.must_build
        )
