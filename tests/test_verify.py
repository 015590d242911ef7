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


def certified(problem, folder):
    files = folder / "result.json", folder / "proof.json"
    wfcr.solve(problem, gap=1e-7, out=files[0], certificate=files[1])
    return verify.load(files[0], Fraction), verify.load(files[1], int), files


@pytest.fixture(scope="module")
def tree(tmp_path_factory):
    """A proof with splits, and with rows of each kind."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "wfcr.solvers.branch_cut.node.NodeSolver._tails_off", lambda _, node, __: len(node.history) > 2
        )
        return certified(wfcr.instances.cazzaro(24, seed=2), tmp_path_factory.mktemp("tree"))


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
            "options",
            "versions",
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
    ({"options.threads": {"a": 1}}, "an option or a version is malformed"),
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
