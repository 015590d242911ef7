"""A user's separators, branching rules and primal heuristics."""

import csv
import inspect
import math

import numpy as np
import own_parts
import pytest
from farms import assert_agrees, cheapest, small_farm
from own_parts import Failing, FullLinks, MostFractional, Neighbourhoods, NoFeederFromTheNearest, Searching
from processes import loopback_cluster, wait_until
from proofs import CUTS, ROUTE_PRICERS

import wfcr
from wfcr.cli import main
from wfcr.engine import BranchingRule, Cut, Separator
from wfcr.methods import Exact
from wfcr.solvers.branch_cut.search import Search
from wfcr.solvers.proof.workers import Worker

pytestmark = pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
FARM = wfcr.instances.cazzaro(14, seed=1).replace(cables=[(2, 430), (4, 610)], max_feeders=5)
HEURISTICS = [part.name for part in Exact.parts if part.kind == "heuristic"]
BARE = {"without": CUTS + ROUTE_PRICERS, "gap": 1e-7}
OWN = [Neighbourhoods, FullLinks, MostFractional, Searching]


@pytest.fixture(scope="module")
def best():
    return wfcr.solve(FARM, gap=1e-7)


def assert_all_acted(counts):
    assert counts["neighbourhoods"]["added"] and counts["full-links"]["added"]
    assert counts["most-fractional"]["splits"] and counts["searching"]["calls"]


def test_they_act_and_the_optimum_stays(best):
    plain = wfcr.solve(FARM, **BARE, iterations=1)
    result = wfcr.solve(FARM, plugins=OWN, gap=1e-7, without=BARE["without"] + HEURISTICS)
    assert_agrees(result, best.cost)
    assert_all_acted(result.statistics["plugins"])
    assert result.statistics["root_bound"] > plain.statistics["root_bound"] * 1.001
    assert result.statistics["plugins"]["searching"]["layouts"] and "searching" in {
        s.source for s in result.trace
    }
    assert (
        "neighbourhoods, full-links, most-fractional, searching; the bound holds only if" in result.summary()
    )


@pytest.mark.parametrize("seed", range(24))
def test_they_agree_with_exhaustive_search_on_both_masters(seed):
    rules = [[], ["radial"], ["ring"], ["usage"], ["branch price"], ["ring", "obstacle"]][seed % 6]
    problem = small_farm(seed, *rules, turbines=6)
    params = {
        "most-fractional.kind_of_split": ["link", "edge", "load", "feeders"][seed // 6],
        "ng-subtrees.delay": 0,
    }
    result = wfcr.solve(problem, gap=1e-7, plugins=OWN[:3], params=params, without=CUTS + HEURISTICS)
    assert_agrees(result, cheapest(problem))


@pytest.mark.parametrize(
    "change", [{"bends": True}, {"max_substations": 1, "substations": [(0, 0), (900, 900)]}]
)
def test_they_serve_each_stage(change):
    problem = wfcr.Problem(
        FARM.turbines[:9], **{"substations": FARM.substations} | change, cables=FARM.cables
    )
    result = wfcr.solve(problem, plugins=OWN, **BARE)
    assert result.cost == pytest.approx(wfcr.solve(problem, gap=1e-7).cost, rel=1e-4)
    assert result.statistics["plugins"]["neighbourhoods"]["added"]


def test_a_point_is_what_the_manual_says():
    seen = []

    class Looking(Separator):
        def separate(self, point):
            seen.append((point.x, point.y, point.ties, point.objective, point.depth, point.round))

    rings = FARM.replace(topology="ring", max_feeders=6)
    wfcr.solve(rings, plugins=[Looking()], iterations=1)
    x, y, ties, objective, depth, first = seen[0]
    assert x.shape == (5, 14, 15) and np.allclose(x.sum(axis=0), y) and np.allclose(y.sum(axis=1), 1)
    assert np.allclose(ties.sum() * 2, y[:, 14].sum()) and not np.tril(ties).any() and depth == 0 < first
    length = np.nan_to_num(rings.links.length, posinf=0)
    paid = (x * length * rings.prices[:, None, None]).sum() + (ties * length[:, :14]).sum() * rings.prices[0]
    assert objective == pytest.approx(paid)
    with pytest.raises(ValueError, match="read-only"):
        y[0, 0] = 1


def test_a_run_with_them_repeats():
    runs = [wfcr.solve(FARM, plugins=OWN, iterations=8, seed=3, **BARE) for _ in range(2)]
    assert len({(run.cost, run.bound, run.statistics["pivots"]) for run in runs}) == 1


@pytest.mark.parametrize("has_heuristics", [True, False])
def test_a_false_cut_is_caught_by_name_and_no_bound_stands(has_heuristics, best):
    options = {} if has_heuristics else {"without": HEURISTICS, "debug_layout": best}
    with pytest.warns(
        RuntimeWarning, match="no-feeder-from-the-nearest gave a cut that a valid layout violates"
    ):
        result = wfcr.solve(FARM, plugins=[Neighbourhoods, NoFeederFromTheNearest], **options)
    assert result.bound is None and result.status == ("feasible" if has_heuristics else "unknown")
    assert result.statistics["root_bound"] is None


def test_a_false_cut_is_caught_by_a_layout_that_comes_later(best):
    class Late(wfcr.engine.PrimalHeuristic):
        def search(self, point):
            return [best.layout] * int(point.y[nearest, -1] < 1e-6)

    nearest = FARM.links.length[:, -1].argmin()
    options = {"without": [*HEURISTICS, *BARE["without"]], "params": {"late.effort": 1e6}, "iterations": 50}
    with pytest.warns(RuntimeWarning, match="no-feeder-from-the-nearest gave a cut"):
        result = wfcr.solve(FARM, plugins=[NoFeederFromTheNearest, Late], **options)
    assert (result.cost, result.bound) == (best.cost, None)


def test_an_error_keeps_the_layout_and_the_bound_and_shows_its_traceback(best):
    with pytest.warns(RuntimeWarning, match=r"(?s)failing raised KeyError.*own_parts.py.*no such turbine"):
        result = wfcr.solve(FARM, plugins=[Failing])
    assert result.status == "feasible" and result.bound <= best.cost <= result.cost + 1e-6


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (lambda p: Cut(p.y[1:], upper=1), "shaped like point.y or point.x"),
        (lambda p: Cut(p.y * math.nan, upper=1), "must be finite"),
        (lambda p: Cut(p.y), "needs a finite lower or upper limit"),
        (lambda p: p.y, "must yield wfcr.engine.Cut objects"),
    ],
)
def test_a_malformed_cut_is_named(given, message):
    class Odd(Separator):
        def separate(self, point):
            yield given(point)

    with pytest.warns(RuntimeWarning, match=f"odd raised .*{message}"):
        assert wfcr.solve(FARM, plugins=[Odd]).layout


def test_a_split_that_cuts_nothing_off_is_passed_over_and_an_unknown_one_is_named(best):
    class Idle(BranchingRule):
        split: object = ("link", 0, 0)

        def branch(self, point):
            return self.split

    result = wfcr.solve(FARM, plugins=[Idle, Neighbourhoods, FullLinks], **BARE)
    assert_agrees(result, best.cost)
    assert result.statistics["plugins"]["idle"]["calls"] > result.statistics["plugins"]["idle"]["splits"] == 0
    with pytest.warns(RuntimeWarning, match="branch must return None, or"):
        wfcr.solve(FARM, plugins=[Idle], params={"idle.split": ("link", 0, 99)}, **BARE)


def test_a_certificate_refuses_them(tmp_path):
    with pytest.raises(wfcr.InputError, match="can't cover plug-ins of your own: neighbourhoods"):
        wfcr.solve(FARM, plugins=[Neighbourhoods], certificate=tmp_path / "proof")


def test_a_checkpoint_goes_on_with_them_and_not_without(tmp_path, best):
    settings = BARE | {"checkpoint": tmp_path / "tree"}
    first = wfcr.solve(FARM, plugins=OWN, iterations=3, **settings)
    with pytest.raises(wfcr.InputError, match="rests on the cuts of neighbourhoods, full-links"):
        wfcr.solve(FARM, **settings)
    result = wfcr.solve(FARM, plugins=OWN, **settings)
    assert first.status == "feasible" and result.statistics["root_bound"] is None
    assert_agrees(result, best.cost)


def test_a_checkpoint_with_a_false_cut_begins_again(tmp_path, best):
    with pytest.warns(RuntimeWarning, match="gave a cut"):
        wfcr.solve(FARM, plugins=[NoFeederFromTheNearest], checkpoint=tmp_path / "tree")
    with pytest.warns(wfcr.InputWarning, match="holds a bound that proved false"):
        assert_agrees(wfcr.solve(FARM, checkpoint=tmp_path / "tree", gap=1e-7), best.cost)


@pytest.fixture
def workers_solve_all_but_the_root(monkeypatch):
    step, solve, asked = Search.step, Worker._solve, []

    def lazy_step(search, budget):
        if search.configuration.outside and search.tally.figures["nodes"]:
            wait_until(lambda: asked)
            with search.lock:
                search.lock.wait(0.01)
        else:
            step(search, budget)

    monkeypatch.setattr(Search, "step", lazy_step)
    monkeypatch.setattr(Worker, "_solve", lambda *given: asked.append(1) or solve(*given))


@pytest.mark.usefixtures("workers_solve_all_but_the_root")
@pytest.mark.parametrize("on_a_cluster", [False, True])
def test_workers_use_them_and_send_their_counts_back(on_a_cluster, best, tmp_path):
    class Local(Neighbourhoods):  # no worker can import it
        name = "neighbourhoods"

    plugins = [Local, *OWN[1:]]
    if on_a_cluster:
        with loopback_cluster(tmp_path) as (address, _, hire):
            hire()
            result = wfcr.solve(FARM, plugins=plugins, scheduler=address, **BARE)
    else:
        result = wfcr.solve(FARM, plugins=plugins, threads=2, **BARE)
    assert_agrees(result, best.cost)
    assert result.statistics["plugins"]["most-fractional"]["splits"] > 1


@pytest.mark.usefixtures("workers_solve_all_but_the_root")
def test_an_error_on_a_worker_ends_the_run_with_its_traceback():
    with pytest.warns(RuntimeWarning, match=r"(?s)failing raised KeyError.*no such turbine"):
        assert wfcr.solve(FARM, plugins=[Failing], params={"failing.depth": 1}, threads=2, **BARE).layout


def test_flags_and_campaigns_name_them_by_their_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "my_parts.py").write_text(inspect.getsource(own_parts))
    wfcr.write_problem(FARM, "farm.json")
    flags = ["--plugin", "my_parts:Neighbourhoods", "--param", "neighbourhoods.size=3", "--quiet"]
    assert (
        main(["solve", "farm.json", *flags]) == 0 and "plug-ins     neighbourhoods" in capsys.readouterr().out
    )
    (tmp_path / "cuts.toml").write_text(
        """instances = ["farm.json"]
        [[methods]]
        method = "exact"
        without = ["capacity", "stars"]
        plugins = [[], ["my_parts:Neighbourhoods"]]
        params.cliques.cuts = 2"""
    )
    assert main(["bench", "cuts.toml"]) == 0
    plain, mine = csv.DictReader((tmp_path / "cuts-results" / "results.csv").read_text().splitlines())
    assert (
        "plugins=none" in plain["method"] and not plain["neighbourhoods.added"] and "stars.added" not in plain
    )
    assert int(mine["neighbourhoods.added"]) > 0 and float(mine["root_bound"]) > float(mine["lp_bound"])


def test_no_heuristic_starves_the_bound_or_the_others():
    class Greedy(wfcr.engine.PrimalHeuristic):
        def search(self, point):
            self.work += 1
            return ()

    params = {"greedy.effort": 1e6, "search.lead": 0.01, "search.heuristics": 1.0}
    # With these, the proof would end before the heuristics have had several turns.
    strong_parts = ["capacity", "learned-capacity", "stars", "load-order", "ng-subtrees"]
    result = wfcr.solve(FARM, plugins=[Greedy], params=params, without=strong_parts, iterations=50)
    counts = result.statistics["plugins"]
    assert result.status == "optimal" and counts["tree-rebuilding"]["calls"]
    assert 0 < counts["greedy"]["calls"] < counts["arcs"]["calls"] / 3


def test_a_checkpoint_whose_cuts_never_met_the_debug_layout_is_refused(tmp_path):
    from own_parts import Neighbourhoods

    problem = wfcr.instances.grid(2, 4)
    best = wfcr.solve(problem)
    wfcr.solve(problem, plugins=[Neighbourhoods], checkpoint=tmp_path / "plain")
    with pytest.raises(wfcr.InputError, match="not held against the debug layout"):
        wfcr.solve(problem, plugins=[Neighbourhoods], checkpoint=tmp_path / "plain", debug_layout=best)
    for _ in range(2):
        result = wfcr.solve(
            problem, plugins=[Neighbourhoods], checkpoint=tmp_path / "held", debug_layout=best
        )
        assert result.status == "optimal"
