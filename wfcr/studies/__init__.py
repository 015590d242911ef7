"""What-if studies, and comparisons of methods. See ``docs/studies.md``.

Start with ``questions/series.py``. It may import `api` and all below it.
"""

from wfcr.studies.campaigns.tables import campaign_tables
from wfcr.studies.live.widget import live_map
from wfcr.studies.questions.candidates import candidate_costs, refine_substations, with_candidates
from wfcr.studies.questions.firmness import link_prices
from wfcr.studies.questions.gradient import cost_gradient
from wfcr.studies.questions.lifetime import build_against_lifetime
from wfcr.studies.questions.next_best import alternatives
from wfcr.studies.questions.parametric import break_even
from wfcr.studies.questions.pareto import trade_off
from wfcr.studies.questions.study import Study
from wfcr.studies.questions.topologies import compare_topologies
from wfcr.studies.questions.variations import what_if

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
