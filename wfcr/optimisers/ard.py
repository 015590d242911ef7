"""A collection component for NREL's Ard."""

import warnings
from typing import Any

import networkx
import numpy as np

from wfcr.core.problem.counting import too_little_room
from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats
from wfcr.core.support.errors import InputError, InputWarning, NodeError
from wfcr.core.support.extras import needs
from wfcr.optimisers.rerouter import Rerouter, Routing

try:
    from ard.collection.templates import CollectionTemplate
except ModuleNotFoundError:
    raise ModuleNotFoundError(needs("this component", "ard")) from None

_PLACES = ("x_turbines", "y_turbines", "x_substations", "y_substations")
_OF_A_CALL = ("time_limit", "first_time_limit", "iterations", "seed")
Variables = Any  # OpenMDAO's inputs, outputs or partials, by name


class Collection(CollectionTemplate):
    """The shortest cables, in place of Ard's ``OptiwindnetCollection``.

    Of the modeling options' ``collection`` it reads ``max_turbines_per_string``, and under ``wfcr`` any rules
    of `wfcr.Problem` and settings of `Rerouter`. The topology is radial unless those say otherwise, since
    Ard's detailed costs take no branches. ``routing`` is the last answer of its `Rerouter`.
    """

    rerouter: Rerouter | None = None

    def setup_partials(self) -> None:
        """Declare the gradient of the length."""
        self.declare_partials("total_length_cables", list(_PLACES), method="exact")

    def compute(
        self,
        inputs: Variables,
        outputs: Variables,
        discrete_inputs: Variables = None,
        discrete_outputs: Variables = None,
    ) -> None:
        """Route the cables for these positions."""
        routing = self._route(inputs, discrete_inputs)
        n = self.N_turbines
        assert self.rerouter is not None
        links = routing.result.links[:n] if routing.result else []
        loads = np.array([link.load for link in links] or [1] * n, dtype=float)
        lengths = np.array([link.length for link in links] or [routing.cost / n] * n)
        ties = routing.result.links[n:] if routing.result else []
        for tie in ties:  # Ard has one cable for each turbine
            ends = [self.rerouter.problem.node_numbers[end] for end in (tie.source, tie.target)]
            lengths[ends] += tie.length / 2
        if routing.result is None:
            message = f"there is no layout ({routing.message}); Ard gets a penalty, and no real cables"
            warnings.warn(message, InputWarning, stacklevel=2)
        self.graph = _graph(routing, inputs, loads, lengths)
        outputs["total_length_cables"] = routing.cost
        found = {"terse_links": routing.parents, "length_cables": lengths, "load_cables": loads}
        for name, value in (found | {"max_load_cables": loads.max(), "graph": self.graph}).items():
            discrete_outputs[name] = value

    def compute_partials(
        self, inputs: Variables, partials: Variables, discrete_inputs: Variables = None
    ) -> None:
        """The gradient of the length, with the links kept."""
        for name, part in zip(_PLACES, self._route(inputs, discrete_inputs).partials, strict=True):
            partials["total_length_cables", name] = part

    def _route(self, inputs: Variables, discrete_inputs: Variables) -> Routing:
        turbines, substations = (
            np.column_stack([inputs[name] for name in names]) for names in (_PLACES[:2], _PLACES[2:])
        )
        self.rerouter = self.rerouter or self._rerouter(turbines, substations, discrete_inputs)
        self.routing = self.rerouter(turbines, substations)
        return self.routing

    def _rerouter(self, turbines: Floats, substations: Floats, discrete_inputs: Variables) -> Rerouter:
        options = self.modeling_options["collection"]
        if idle := sorted(options.keys() - {"max_turbines_per_string", "wfcr"}):
            message = f"wfcr ignores {', '.join(idle)} of Ard's collection options; give its rules under wfcr"
            warnings.warn(message, InputWarning, stacklevel=2)
        rules = {"topology": "radial", **options.get("wfcr", {})}
        settings = {name: rules.pop(name) for name in _OF_A_CALL if name in rules}
        if discrete_inputs["x_border"] is not None:
            rules["border"] = np.column_stack([discrete_inputs["x_border"], discrete_inputs["y_border"]])
        cables = [(options["max_turbines_per_string"], 1)]
        try:
            problem = Problem(turbines, substations, cables, **rules)
        except NodeError:  # Ard may begin with all turbines in one place
            problem = Problem(
                turbines + np.arange(1, len(turbines) + 1)[:, None], substations, cables, **rules
            )
        if reason := too_little_room(problem):  # no move of the turbines could mend that
            raise InputError(f"there is no layout: {reason}")
        return Rerouter(problem, **settings)


def _graph(routing: Routing, inputs: Variables, loads: Floats, lengths: Floats) -> networkx.Graph:
    """With the attributes that Ard's costs and plots read."""
    n = len(loads)
    substation_count = len(routing.substation_gradient)
    places = np.column_stack([np.append(inputs[_PLACES[axis]], inputs[_PLACES[axis + 2]]) for axis in (0, 1)])
    most = int(loads.max())
    graph = networkx.Graph(
        T=n,
        R=substation_count,
        B=0,
        VertexC=places,
        capacity=most,
        max_load=most,
        has_loads=True,
        name="wfcr",
    )
    graph.add_nodes_from(range(-substation_count, 0), kind="oss", load=0)
    for turbine, parent in enumerate(routing.parents.tolist()):
        load = int(loads[turbine])
        graph.add_node(turbine, kind="wtg", load=load)
        graph.add_edge(turbine, parent, load=load, length=float(lengths[turbine]), reverse=turbine < parent)
        if parent < 0:
            graph.nodes[parent]["load"] += load
    for substation in range(-substation_count, 0):
        for subtree, root in enumerate(graph[substation]):
            for turbine in networkx.node_connected_component(graph.subgraph(range(n)), root):
                graph.nodes[turbine]["subtree"] = subtree
    return graph
