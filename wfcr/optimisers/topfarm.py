"""A cost component for DTU's TopFarm."""

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.support.arrays import Floats
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.extras import needs
from wfcr.optimisers.rerouter import Rerouter, Routing

try:
    from topfarm.cost_models.cost_model_wrappers import CostModelComponent
except ModuleNotFoundError:
    raise ModuleNotFoundError(needs("this component", "topfarm")) from None


class CableCost(CostModelComponent):
    """It stands where TopFarm's own ``WFNComponent`` does.

    Its inputs are ``x``, ``y``, ``xs`` and ``ys``; its outputs ``cabling_cost``, ``network_length`` and
    ``terse_links``. ``routing`` is the last answer of its `Rerouter`.

    Args:
        farm: A problem at the first positions, or a `Rerouter` of one.
        objective: Whether the cables' cost is what is minimised.
        **settings: They go to TopFarm's ``CostModelComponent``.
    """

    def __init__(self, farm: Problem | Rerouter, objective: bool = False, **settings: Given) -> None:
        self.rerouter = farm if isinstance(farm, Rerouter) else Rerouter(farm)
        self.routing: Routing | None = None
        problem = self.rerouter.problem
        places = np.array(problem.turbines.T), np.array(problem.substations.T)
        super().__init__(
            input_keys=list(zip(("x", "y", "xs", "ys"), [*places[0], *places[1]], strict=True)),
            n_wt=problem.turbine_count,
            cost_function=self._cost,
            cost_gradient_function=lambda **inputs: self._route(**inputs).partials,
            objective=objective,
            output_keys=[("cabling_cost", 0.0)],
            additional_output=[("network_length", 0.0), ("terse_links", np.zeros(problem.turbine_count))],
            **settings,
        )

    def _route(self, x: Floats, y: Floats, xs: Floats, ys: Floats) -> Routing:
        self.routing = self.rerouter(np.column_stack([x, y]), np.column_stack([xs, ys]))
        return self.routing

    def _cost(self, **inputs: Floats) -> tuple[float, Document]:
        routing = self._route(**inputs)
        length = sum(link.length for link in routing.result.links) if routing.result else 0.0
        return routing.cost, {"network_length": length, "terse_links": routing.parents}
