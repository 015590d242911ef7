"""Each guard of the verifier rejects what it is there for, and says so."""

import ast
import copy
import json
import sys
from fractions import Fraction
from pathlib import Path

import pytest
from processes import python

import wfcr
from wfcr import verify

TURBINES = [(0, 800), (700, 900), (1400, 1000), (300, 1600), (1100, 1700), (-500, 300)]


def certified(problem, folder, **settings):
    files = folder / "result.json", folder / "proof.json"
    wfcr.solve(problem, gap=1e-7, out=files[0], certificate=files[1], **settings)
    return verify.load(files[0], Fraction), verify.load(files[1], int), files


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """A proof with splits, and with rows of each kind."""
    params = {"search.root_rounds": 2, "search.root_gain": 1, "search.node_gain": 1}
    return certified(wfcr.instances.cazzaro(24, seed=2), tmp_path_factory.mktemp("tree"), params=params)


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """Two feeders of three turbines into node 6; node 7 is too far off to be used."""
    problem = wfcr.Problem(TURBINES, [(600, 0), (9000, 9000)], [(1, 100), (3, 150)])
    return certified(problem, tmp_path_factory.mktemp("small"))


def edited(proof, edits):
    """``edits`` maps paths such as "links.0.load" to values, or to functions of the old value."""
    result, certificate = copy.deepcopy(proof[:2])
    for path, value in edits.items():
        holder = certificate if path[0] == "*" else result
        *steps, last = path.lstrip("*").split(".")
        for step in steps:
            holder = holder[int(step) if isinstance(holder, list) else step]
        last = int(last) if isinstance(holder, list) else last
        if value is ...:
            del holder[last]
        else:
            holder[last] = value(holder[last]) if callable(value) else value
    return result, certificate


def relinked(*successor):
    return {f"links.{k}.to": str(node) for k, node in enumerate(successor)}


def first_row(row):
    """Makes the certificate use this row."""
    return {"*rows.0": row, "*nodes..duals": [[[0, 1]]]}


FALSE_CLAIMS = [
    ({"surprise": 0}, "the result has fields that are not known here: surprise"),
    *(
        ({f"{place}.surprise": None}, "not known here: surprise")
        for place in (
            "problem",
            "problem.cables.0",
            "links.0",
            "cost_parts",
            "trace.0",
        )
    ),
    ({"*surprise": 0}, "the certificate has fields"),
    ({"*nodes..surprise": 0}, "a node has fields"),
    ({"cost_parts": []}, "cost_parts is no table"),
    ({"format": 99}, "the result's format"),
    ({"problem.format": 99}, "the problem's format"),
    ({"seconds": {"a": 1}}, "the result's seconds is malformed"),
    ({"options": []}, "the result's options are malformed"),
    ({"problem.name": {"a": 1}}, "the problem's name is no text"),
    ({"problem.bends": True}, "can't cover: bends"),
    ({"problem.max_substations": 0}, "can't cover: max substations"),
    ({"problem.cables.1.fixed_price": 10**6}, "can't cover: cables with fixed prices"),
    ({"problem.cables.1.price": -1}, "a cable's price is no number, or too small"),
    ({"problem.cables.1.capacity": Fraction(7, 2)}, "a cable's capacity is no whole number"),
    ({"problem.cables.1.name": "0"}, "the cables' names repeat"),
    ({"problem.turbine_names.1": "0"}, "the nodes' names repeat"),
    ({"problem.substations.1": [600, 0]}, "nodes coincide"),
    ({"problem.power": [1, 1]}, "the power is no list of the right length"),
    (
        {"problem.crs": "EPSG:4326", "problem.substations": [[7, 1], [8, 2]]}
        | {"problem.turbines": [[k, 50] for k in range(6)]},
        "may be degrees",
    ),
    ({"links.5": ...}, "each turbine needs exactly one link"),
    (relinked(1, 0), "reaches no substation"),
    (relinked(6) | {"problem.forbidden_links": [[6, 0]]}, "forbidden or too long"),
    ({"problem.max_link_length": "500"}, "forbidden or too long"),
    ({"problem.required_links": [["5", "2"]]}, "a required link is missing"),
    (relinked(4, 3, 6, 6, 6, 6), "two links cross"),
    ({"problem.max_in_links": 0}, "too many links enter"),
    *(({"problem.max_feeders": form}, "a substation has too many feeders") for form in (1, "1", [1, None])),
    (relinked(6, 6, 7, 0, 1, 0) | {"problem.max_feeders": "min"}, "too many feeders in all"),
    *(({"problem.max_load": form}, "a substation is overloaded") for form in (5, [5, None])),
    ({f"links.{k}.cable": "0" for k in range(6)}, "a cable is overloaded"),
    (relinked(6, 6, 6, 0, 3, 6) | {"problem.balanced": True}, "not balanced"),
    (first_row(["blossom", [0, 1], [[0, 6]]]), "no blossom"),
    ({"links.0.load": 9}, "a link states another load"),
    ({"links.0.length": 1}, "a link states another length"),
    ({"links.0.cost": 1}, "a link states another cost"),
    ({"links.0.path.0": [1, 1]}, "a link states another path"),
    ({"status": "feasible", "links": []}, "without links, the status must be"),
    ({"status": "infeasible"}, "with links, the status must be"),
    ({"cost": 1}, "the result states another cost"),
    ({"status": "unknown", "links": [], "cost": 1}, "the result states another cost"),
    ({"cost_parts.losses": 5}, "the cost has other parts"),
    ({"status": "infeasible", "links": [], "cost": None, "cost_parts": {}}, "claims that there is no layout"),
    ({"bound": lambda bound: 2 * bound}, "claims a higher bound"),
    ({"trace.0.cost": 1}, "the trace claims more"),
    ({"trace.0.bound": 10**9}, "the trace claims more"),
    ({"gap": Fraction(1, 2)}, "another gap"),
    ({"*nodes": {"": {"duals": []}}, "bound": 0, "gap": 1, "trace": []}, "claims a smaller gap"),
    ({"*certificate": 99}, "reads certificates of format"),
    ({"*scale": 0}, "the scale is no number"),
    ({"*nodes.01": {"duals": []}}, "no split leads to the node '01'"),
    ({"*nodes..split": ["arc", 0, 6]}, "is missing, so some layouts are not covered"),
    *(
        ({"*nodes..split": own}, "split .* is unknown")
        for own in (["arc", 6, 0], ["feeders", 0, 1], ["x"], [0])
    ),
    ({"*nodes..duals": [[[0, -1]]]}, "a dual is negative"),
    (first_row(["clique", [[0, 6], [1, 6]]]), "no clique"),
    (first_row(["joined", 0, 1]), "neither a rule nor a split"),
    (first_row(["set", [0, 1], [0, -1, 1, 1], [0] * 4]), "must not be negative"),
    (first_row(["star", 0, 0, *[[0] * 4] * 4]), "its own neighbour"),
    *(
        (first_row(row), "row 0 is unknown")
        for row in (
            ["set", [0, 6], [1] * 4, [1] * 4],
            ["clique", [[6, 0]]],
            ["load", 6, 1],
            ["feeders", 6, 2],
        )
    ),
]


@pytest.mark.parametrize(("edits", "cause"), FALSE_CLAIMS, ids=[cause for _, cause in FALSE_CLAIMS])
def test_each_false_claim_is_rejected_for_its_cause(small, edits, cause):
    with pytest.raises(verify.Rejected, match=cause):
        verify.verify(*edited(small, edits))


@pytest.fixture(scope="module")
def rings(tmp_path_factory):
    """Two rings. A wreck lies between turbine 0 and the substation, and its short side is on the left."""
    turbines = [(0, 1000), (700, 1000), (0, -1000), (700, -1100)]
    own = {
        "variables": [{"name": "v", "lower": 0, "upper": 9, "whole": True, "price": 1}],
        "rows": [{"name": "r", "upper": 0, "terms": [["tie", None, None, 1]], "variables": {"v": -1}}],
    }
    problem = wfcr.Problem(
        turbines, [(0, 0)], [(1, 100), (2, 150)], topology="ring", max_feeders=4, constraints=own, ratings=8,
        obstacles=[[(-50, 400), (90, 400), (90, 600), (-50, 600)]], required_links=[(0, 4), (1, 4)],
        outages=wfcr.Outages(0.008, 1440, 0.45, value_per_watt=5), clearance=10,
    )  # fmt: skip
    return certified(problem, tmp_path_factory.mktemp("rings"))


WALL = [[300, 900], [400, 900], [400, 1100], [300, 1100]]
BORDER = [[-900, -2000], [900, -2000], [900, 2000], [400, 2000], [350, 950], [300, 2000], [-900, 2000]]
SEAM = [[[300, y], [400, y], [400, y + 100], [300, y + 100]] for y in (900, 1000)]
FALSE_OF_RINGS = [
    ({"problem.topology": "star"}, "the topology is not known"),
    ({"problem.balanced": "no"}, "balanced is neither true nor false"),
    ({"problem.obstacle_names": [{}]}, "obstacle_names is no text"),
    ({"problem.obstacles.0": [[0, 5], [1, 5]]}, "too few corners"),
    ({"problem.cables.0.rating": 8}, "not rated in one unit"),
    ({"problem.outages.energy_price": 1}, "energy needs one price"),
    ({"problem.outages.surprise": 1}, "not known here: surprise"),
    ({"problem.ratings": None}, "outages need the turbines' ratings"),
    ({"problem.constraints.rows.0.terms.0.0": "knot"}, "a term is not known"),
    ({"problem.constraints.variables.0.upper": None}, "own variables without bounds"),
    ({"links.5": ...}, "needs exactly one tie"),
    ({"links.0.path": [[0, 1000], [0, 0]]}, "does not take its shortest way"),
    ({"links.0.path": [[0, 1000], [90, 600], [90, 400], [0, 0]]}, "does not take its shortest way"),
    *(
        ({"problem.obstacles": lambda own, more=more: [*own, *more]}, "shortest way")
        for more in ([WALL], SEAM)
    ),
    ({"problem.border": BORDER}, "does not take its shortest way"),
    ({"problem.clearance": 600}, "has no way"),
    ({"problem.link_lengths": [[None] * 5] * 5}, "has no way"),
    ({"problem.slack": 1}, "another length"),
    ({"problem.depths": 30}, "another length"),
    ({"problem.termination_price": 30}, "a link states another cost"),
    ({"problem.cables.0.max_usage": 5}, "a cable is used too often"),
    ({"problem.cables.0.max_usage": 3}, "overloaded, or not allowed"),
    ({"problem.constraints.choices": [[1, 1], [0, 0]]}, "overloaded, or not allowed"),
    ({"problem.fully_rated": True}, "overloaded, or not allowed"),
    *(({"variables.v": value}, "a value that it can't") for value in (10, Fraction(5, 2))),
    ({"variables.v": 1}, "a constraint of the user's is broken"),
    ({"lost_energy": 1}, "another lost energy"),
    ({"status": "unknown", "links": [], "cost": None}, "figures of no layout"),
    ({"*ways": lambda ways: ways + ways}, "stands twice"),
    ({"*ways": [[0, 4, 7]]}, "a way is malformed"),
    *(({"*ways": [way]}, "not the shortest that is allowed") for way in ([0, 4, 2, 1], [0, 4, 3], [1, 4, 1])),
    *(
        (first_row(["blossom", [0, 1], teeth]), "no blossom")
        for teeth in ([[0, 4], [1, 4]], [[0, 1]], [[0, 2], [2, 0], [1, 4]])
    ),
    *(
        (first_row(["rule", *rule]), "the problem has no rule")
        for rule in (["not_too_heavy", [0, 4], -1], ["own_rows", [0], 1], ["required", [2, 4], 1])
    ),
    (first_row(["tied", 0, 1, 0]), "neither a rule nor a split"),
    (first_row(["clique", [[0, 1, 0], [0, 4]]]), "no clique"),
    ({"*nodes..split": ["balance", 1]}, "needs balanced feeders"),
    ({"*nodes..split": ["side", "own_variables", [1], 2]}, "no whole variable"),
]


@pytest.mark.parametrize(("edits", "cause"), FALSE_OF_RINGS, ids=[cause for _, cause in FALSE_OF_RINGS])
def test_each_false_claim_on_rings_and_ground_is_rejected(rings, edits, cause):
    verify.verify(*rings[:2])
    with pytest.raises(verify.Rejected, match=cause):
        verify.verify(*edited(rings, edits))


@pytest.mark.parametrize(
    "edits",
    [
        {},
        {"problem.max_feeders": 2, "problem.max_load": 6, "problem.power": 1, "problem.ratings": 8},
        {"problem.max_feeders": "min + 1"},
        {"problem.cables": [[1, 100], [3, "150"]], "problem.turbine_names": ..., "problem.topology": None},
    ],
)
def test_each_form_of_a_field_is_read(small, edits, capsys):
    verify.verify(*edited(small, edits))
    assert "so the layout is optimal" in capsys.readouterr().out


def spoilt(kind, change):
    return {"*rows": lambda rows: [change(row) if row[0] == kind else row for row in rows]}


@pytest.mark.parametrize(
    "edits",
    [
        spoilt("set", lambda row: [*row[:2], [weight // 2 for weight in row[2]], row[3]]),
        spoilt("star", lambda row: [*row[:3], [weight - 10**10 for weight in row[3]], *row[4:]]),
        {"*nodes": lambda nodes: {"": {"duals": nodes[""]["duals"]}}},
        {"problem.cables": lambda cables: [*cables, {"name": "free", "capacity": 3, "price": 1}]},
    ],
)
def test_weaker_evidence_proves_less(tree, edits):
    with pytest.raises(verify.Rejected, match="higher bound"):
        verify.verify(*edited(tree, edits))


def test_a_field_may_stand_only_once(small, tmp_path):
    (tmp_path / "twice").write_text(small[2][0].read_text().replace("{", '{"cost": 1,', 1))
    assert json.loads((tmp_path / "twice").read_text())["cost"] > 1
    with pytest.raises(verify.Rejected, match="a field twice"):
        verify.load(tmp_path / "twice", Fraction)


def test_the_verifier_stands_alone(tree, cli):
    source, files = Path(verify.__file__).read_text(encoding="utf-8"), tree[2]
    imported = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    modules = {getattr(node, "module", node.names[0].name).split(".")[0] for node in imported}
    assert modules <= sys.stdlib_module_names
    Path("verify.py").write_text(source, encoding="utf-8")
    with python("-S", "verify.py", *files) as run:
        assert "so the layout is optimal" in run.communicate()[0] and run.returncode == 0
    Path("cut").write_text(files[1].read_text()[:500])
    assert [cli("verify", *own)[0] for own in (files, (files[0], "cut"), "ab")] == [0, 1, 2]
