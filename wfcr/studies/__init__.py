"""What-if studies, and comparisons of methods. See ``docs/studies.md``.

Start with ``series.py``. It may import `api` and all below it.
"""

from wfcr.studies.candidates import candidate_costs, refine_substations, with_candidates
from wfcr.studies.firmness import link_prices
from wfcr.studies.gradient import cost_gradient
from wfcr.studies.lifetime import build_against_lifetime
from wfcr.studies.next_best import alternatives
from wfcr.studies.parametric import break_even
from wfcr.studies.pareto import trade_off
from wfcr.studies.study import Study
from wfcr.studies.tables import campaign_tables
from wfcr.studies.topologies import compare_topologies
from wfcr.studies.variations import what_if
from wfcr.studies.widget import live_map

__all__ = [
    "Study",
    "alternatives",
    "break_even",
    "build_against_lifetime",
    "campaign_tables",
    "candidate_costs",
    "compare_topologies",
    "cost_gradient",
    "link_prices",
    "live_map",
    "refine_substations",
    "trade_off",
    "what_if",
    "with_candidates",
]  # fmt: skip
