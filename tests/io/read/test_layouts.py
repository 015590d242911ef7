"""A layout of one's own: priced, judged, compared and drawn."""

import json
from pathlib import Path

import networkx as nx
import pytest
from farms import small_farm

import wfcr

NAMES = {"turbine_names": ["H08", "H09", "J01"], "substation_names": ["SS-2"]}
FARM = wfcr.Problem([(0, 1000), (0, 2000), (1000, 0)], [(0, 0)], [(1, 100), (2, 150)], **NAMES)
PAIRS = [("SS-2", "H08"), ("H09", "H08"), ("J01", "SS-2")]
LINES = [[[0, 3], [1, 1001], [0, 2000]], [[1000, 0], [0, 0]]]
FILES = {
    "a.csv": "From;To;Note\n" + "".join(f"{a};{b};x\n" for a, b in PAIRS),
    "orbit.csv": "id,substation_id,String,Order\nSS-2,SS-2,,\nH09,SS-2,0,1\nH08,SS-2,0,0\nJ01,SS-2,1,0",
    "a.yaml": "layouts: {}\nelectrical_collection_array: {edges: [[0, 1], [-1, 0], [2, 3]]}",
    "a.geojson": json.dumps({"features": [{"geometry": {"type": "MultiLineString", "coordinates": LINES}}]}),
}


@pytest.mark.filterwarnings("ignore:.*ignored the column")
@pytest.mark.parametrize("form", [PAIRS, nx.Graph(PAIRS), [(1, 0), (0, -1), (2, 3)], *FILES], ids=str)
def test_every_form_is_priced_and_can_start_a_search(form, tmp_path):
    if isinstance(form, str):
        (tmp_path / form).write_text(FILES[form])
        form = tmp_path / form
    result = wfcr.evaluate(FARM, form)
    assert (result.status, result.cost, result.bound) == ("feasible", 350_000, None)
    assert wfcr.solve(FARM, "descent", start=form).trace[0][1::2] == (350_000, "start")


@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
@pytest.mark.parametrize("rule", ["ring", "obstacle", "usage"])
@pytest.mark.parametrize("ending", ["csv", "xlsx", "yaml", "geojson", "json"])
def test_our_own_outputs_are_priced_as_they_were_solved(rule, ending, tmp_path):
    result = wfcr.solve(problem := small_farm(2, rule, turbines=6).replace(max_feeders=None, max_load=None))
    result.save(path := tmp_path / f"r.{ending}")
    again = wfcr.evaluate(problem, path)
    assert not again.faults and again.cost == pytest.approx(result.cost)


def test_every_broken_rule_is_listed_and_the_layout_still_has_a_price():
    problem = FARM.replace(max_link_length=1500, required_links=[("J01", "SS-2")])
    result = wfcr.evaluate(problem, [*PAIRS[:2], ("J01", "H09")])
    assert result.status == "invalid" and result.cost == pytest.approx(300_000 + 100 * 5e6**0.5)
    assert result.faults == (
        "no cable carries the load 3 on H08 → SS-2",
        "the link J01 → SS-2 is required",
        "J01 → H09 is longer than 1500 m",
    )
    assert "closes a loop" in wfcr.evaluate(FARM, [*PAIRS, ("J01", "H09")]).faults[0]
    assert wfcr.evaluate(FARM, PAIRS[:2]).faults == ("turbine J01 reaches no substation",)
    assert "can't carry its load of 2" in wfcr.evaluate(FARM, [(*pair, "0") for pair in PAIRS]).faults[0]


def test_check_compare_and_plot(cli):
    wfcr.write_problem(FARM, "farm.json")
    Path("mine.csv").write_text("from,to,cable\nH08,SS-2,1\nH09,J01,1\nJ01,SS-2,1\n")
    status, out, _ = cli("check", "farm.json", "--layout", "mine.csv", "--out", "a.json")
    assert status == 0 and "635,410.20" in out and cli("check", "a.json")[0] == 0
    status, out, _ = cli("check", "farm.json", "--layout", "mine.csv", "--max-feeders", 1)
    assert status == 1 and "2 feeders at substation SS-2" in out
    Path("bad.csv").write_text("from,to\nH08,SS-2\nH9,H08\n")
    assert "bad.csv, line 3: there is no node 'H9'" in cli("check", "farm.json", "--layout", "bad.csv")[2]

    assert cli("solve", "farm.json", "--start", "mine.csv", "--out", "b.json")[0] == 0
    both = wfcr.compare("a.json", "b.json")
    assert (
        both.saving == pytest.approx(285_410.2) == sum(both.by_cable.values()) == sum(both.by_part.values())
    )
    assert [(k.source, k.target) for k in both.only_first + both.only_second] == [
        ("H09", "J01"),
        ("H09", "H08"),
    ]
    status, out, _ = cli("compare", "mine.csv", "b.json", "--plot", "both.svg")
    assert status == 0 and "J01 → SS-2 (1 to 0)" in out and Path("both.svg").exists()

    Path("farm.csv").write_text("name,x,y\nOSS,0,0\nT1,0,900\n")
    assert cli("plot", "farm.csv")[0] == 0 and Path("farm.png").exists()
    assert cli("plot", "farm.csv", "farm.html")[0] == 0 and "not solved" in Path("farm.html").read_text(
        "utf-8"
    )


def test_names_are_drawn_where_they_fit_and_on_request():
    def drawn(result, **how):
        return {text.get_text() for text in result.plot(**how).texts} & set(result.problem.turbine_names)

    grid = wfcr.instances.grid(12, 12)
    crowded = wfcr.solve(
        grid.replace(turbine_names=[f"A long name for turbine {k}" for k in range(144)]), "sweep"
    )
    assert len(drawn(wfcr.solve(FARM))) == 3 and not drawn(wfcr.solve(FARM), names=False)
    assert not drawn(crowded) and len(drawn(crowded, names=True)) == 144
