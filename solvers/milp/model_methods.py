"""The methods `flow` and `loads`. Pyomo is slow to import, so it waits until one of them is used."""

from typing import TYPE_CHECKING, ClassVar

from wfcr.core.problem.layout import Layout
from wfcr.core.problem.problem import Problem
from wfcr.core.rules.rule import Rule
from wfcr.core.run.budget import Budget
from wfcr.core.run.handle import Handle
from wfcr.core.run.method import Needs, Presets, begin_option
from wfcr.core.run.options import option
from wfcr.core.support.errors import InputError
from wfcr.solvers.branch_cut.defaults import configuration_of
from wfcr.solvers.branch_cut.parts.plugin import Separator
from wfcr.solvers.milp.engine_choice import PluginChoice
from wfcr.solvers.milp.solver_choice import SolverChoice

if TYPE_CHECKING:
    from wfcr.models.blueprint import Model
    from wfcr.solvers.milp.crossing_loop import CrossingLoop

_LP_SHARE = 0.1  # the most time for an LP bound that nobody asked for, and for cuts between two rounds
_ROOT_CUTS_SHARE = 1 / 3
_FEW_TURBINES = 20  # so few are solved on all arcs at once


class ModelMethod(PluginChoice, SolverChoice):
    """What the two Pyomo models have in common."""

    iteration = "a round of the crossing loop"
    warm_start = "partition-annealing"
    takes_any_model = True

    begin_with: str = begin_option("partition-annealing")
    near_share: float = option(
        0.6, "of the time, for first solves on near arcs, or with root cuts on cores", most=1
    )

    round_time: float = option(
        20.0, "seconds for a round of the loop; tripled when one adds no row", least=0.01
    )

    lp_bound: bool = option(False, "solve the LP relaxation for the statistics, however long it takes")

    def __post_init__(self) -> None:
        super().__post_init__()
        self.solver_setup().backend()
        configuration = self.configuration()
        for name in set(configuration.outside_names()) - set(configuration.outside_names(Separator)):
            raise InputError(f"the method {self.name} takes only separators; {name} needs the method exact")

    def job_needs(self) -> Needs:
        return super().job_needs()._replace(valid_start=True)

    def vet(self, problem: Problem) -> None:
        if self.plugins and len(problem.steiner_points):
            raise InputError("a separator sees links between nodes, so it can't be used with Steiner points")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        from wfcr.solvers.milp.model_search import compile_in_time, prove_with, search_near
        from wfcr.solvers.milp.users_solution import hand_back

        budget = handle.budget
        progress = budget.progress

        def build() -> "Model":
            return self._build(problem) if self.model is None else self.model

        if (loop := compile_in_time(budget, build, self.solver_setup())) is None:
            return
        try:
            self._solve_root(loop, budget)
            if self.near_share and problem.turbine_count > _FEW_TURBINES:
                search_near(loop, budget.share(self.near_share), start)
            prove_with(loop, budget, progress.layout or start, self.name, self._round_seconds())
        finally:
            if self.model is not None and loop.best_values is not None:
                progress.message = hand_back(loop, loop.best_values) or progress.message

    def _solve_root(self, loop: "CrossingLoop", budget: Budget) -> None:
        """The LP's bound, and the user's cuts: now, and whenever the loop has added rows."""
        from wfcr.solvers.milp.loop_counts import count_lp_bound
        from wfcr.solvers.milp.users_cuts import UsersCuts

        has_separators = bool(configuration_of(budget).outside_names(Separator))
        share = None if self.lp_bound or has_separators else _LP_SHARE
        relaxation = count_lp_bound(budget, loop.compiled.program, share)
        if has_separators and relaxation is not None:
            cuts = UsersCuts(loop.compiled, relaxation, budget)
            root_bound = cuts.strengthen(loop.backend.rows, budget.share(_ROOT_CUTS_SHARE))
            budget.progress.tally.figures["root_bound"] = root_bound
            loop.on_new_rows = lambda: cuts.strengthen(loop.backend.rows, budget.share(_LP_SHARE))

    def _round_seconds(self) -> float | None:
        return self.round_time if self.solver_setup().crossings == "loop" else None

    def _build(self, problem: Problem) -> "Model":
        raise NotImplementedError


class Flow(ModelMethod):
    """The flow model of Fischetti and Pisinger, on any solver."""

    rules = Rule.design() | {Rule.STEINER_POINTS}
    papers: ClassVar[Presets] = {
        "fischetti-pisinger": {"begin_with": "none", "near_share": 0, "callbacks": "all"},
        "piona-benini": {"begin_with": "none", "near_share": 0, "callbacks": "whole", "relax": "flow"},
    }

    relax: str = option(
        "none",
        "penalised slack: the paper's, or one of Piona and Benini's three",
        choices=("none", "paper", "feeders", "flow", "flow-links"),
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model is not None and self.relax != "none":
            raise InputError("with a model of your own, give the relaxation to flow_model")

    def _build(self, problem: Problem) -> "Model":
        from wfcr.models.flow import build_flow

        return build_flow(problem, self.relax)


class Loads(ModelMethod):
    """The load-indexed model, on any solver."""

    rules = Rule.design()

    root_cuts: bool = option(
        False, "add the cuts of the exact method's root, and leave out the columns that it rules out"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.model is not None and self.root_cuts:
            raise InputError("root cuts can't be added to a model of your own")

    def run(self, problem: Problem, start: Layout | None, handle: Handle) -> None:
        from wfcr.solvers.milp.reduced_search import ReducedSearch

        if self.root_cuts and problem.chooses_turbines:
            raise InputError("the root cuts are not for a choice of turbines; leave out --root-cuts")
        if self.root_cuts:
            search = ReducedSearch(problem, handle.budget, self.solver_setup(), self._round_seconds())
            search.run(self.near_share)
        else:
            super().run(problem, start, handle)

    def _build(self, problem: Problem) -> "Model":
        from wfcr.models.loads import build_loads

        return build_loads(problem)
