"""The method `exact`, and the one list of its parts."""

import contextlib
from dataclasses import replace

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.rule import Rule
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Needs
from wfcr.core.run.options import option
from wfcr.core.support.dask_client import connect
from wfcr.matheuristics.primal.bent import BentRoutes, BentSectors, BentSweep
from wfcr.matheuristics.primal.dives import RouteDive
from wfcr.matheuristics.primal.first import FirstSweep, Repair
from wfcr.matheuristics.primal.improving import ExactSectors, Rounding
from wfcr.matheuristics.primal.rebuilding import Partitioning, RouteRebuilding, TreeRebuilding
from wfcr.matheuristics.primal.sites import SiteRounding
from wfcr.solvers.branch_cut.defaults import SEARCH_PARTS, configuration_of
from wfcr.solvers.branch_cut.parts.configuration import Configuration
from wfcr.solvers.branch_cut.parts.plugin import Plugin, Separator
from wfcr.solvers.milp.engine_choice import PluginChoice
from wfcr.solvers.proof.persistence import Persistence
from wfcr.solvers.proof.prove import prove

ALL_PARTS: tuple[type[Plugin], ...] = (
    *SEARCH_PARTS,
    *(FirstSweep, Repair, RouteRebuilding, Rounding, ExactSectors, TreeRebuilding, Partitioning, RouteDive),
    SiteRounding,
    *(BentSweep, BentRoutes, BentSectors),
)
_SECONDS_TO_CONNECT = 10
_SECONDS_TO_CLOSE = 2


class Exact(PluginChoice):
    """Branch, cut and price: finds the cheapest layout and proves it.

    Examples:
        >>> import wfcr
        >>> wfcr.solve(wfcr.instances.grid(2, 4), Exact(without=["stars"])).status
        'optimal'
    """

    rules = Rule.design() | {Rule.BENDS, Rule.CROSSING_PRICE}
    iteration = "a search node"
    parts = ALL_PARTS

    checkpoint: str | None = option(None, "a file that saves the open tree; the same job goes on from it")
    certificate: str | None = option(None, "a file for a proof of the bound, which `wfcr verify` checks")
    scheduler: str | None = option(None, "the address of a Dask cluster, whose workers then solve nodes")
    log: bool = option(False, "print a line for each round at the root, and each node")

    def configuration(self) -> Configuration:
        return replace(super().configuration(), logs=self.log)

    def job_needs(self) -> Needs:
        needs = super().job_needs()
        return needs._replace(certificate=self.certificate, checkpoint=self.checkpoint, prints_log=self.log)

    def vet(self, problem: Problem) -> None:
        files = Persistence(problem, self.checkpoint, self.certificate)
        files.vet(self.configuration().outside_names(Separator), None)
        if files.record:
            self.configuration().certifiable()

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        budget = replace(handle.budget, engine=handle.budget.engine or self.configuration())
        files = Persistence(problem, self.checkpoint, self.certificate)
        configuration = configuration_of(budget)
        files.vet(configuration.outside_names(Separator), configuration.debug_layout)
        with contextlib.ExitStack() as stack:
            client = None
            if self.scheduler:
                client = connect(self.scheduler, min(_SECONDS_TO_CONNECT, max(1, budget.remaining)))
                stack.callback(client.close, _SECONDS_TO_CLOSE)
            stack.enter_context(files.job(budget))
            prove(problem, budget, budget.progress.layout or start, files, client)
