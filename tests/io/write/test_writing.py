import csv
import json
import os
import warnings
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import openpyxl
import pytest
from browser import chromium, needs_browser

import wfcr
from wfcr.core.judge.audit import audit
from wfcr.io.write.problem import problem_to_dict

NAMES = ["=1+1", "008", '<img src=x onerror="document.title=1">', "$x^$ & Ø"]


@pytest.fixture(scope="module")
def result():
    origin = np.array([400_000, 6_100_000])
    problem = wfcr.Problem(
        origin + np.array([(0, 900), (800, 1000), (900, 100), (1700, 300)]),
        origin,
        [
            wfcr.Cable(1, 100, name="_thin", resistance=0.2),
            wfcr.Cable(3, 150, 2, name="</script>$\\bad$", resistance=0.1),
        ],
        turbine_names=NAMES,
        obstacles=[origin + np.array([(-100, 400), (100, 400), (0, 500)])],
        border=origin + np.array([(-500, -500), (2500, -500), (2500, 1500), (-500, 1500)]),
        losses=wfcr.Losses([(1, 30)], energy_price=[0.1, 0.05]),
        topology="ring",
        crs="EPSG:32632",
        name="<b>$\\oops$</b>",
    )
    return wfcr.solve(problem)


def test_a_result_file_holds_everything(result, tmp_path):
    result.save(tmp_path / "r.json")
    back = wfcr.read_result(tmp_path / "r.json")
    assert (back.links, back.trace, back.options, back.cost) == (
        result.links,
        result.trace,
        result.options,
        result.cost,
    )
    assert problem_to_dict(wfcr.read(tmp_path / "r.json")) == problem_to_dict(result.problem)
    assert audit(back) == [] and wfcr.solve(back.problem).cost == result.cost


def test_files_of_format_1_open_whole():
    folder = Path(__file__).parents[2] / "released/e92fba3"
    stored = wfcr.read_result(folder / "result.json")
    assert audit(stored) == [] and stored.status == "optimal" and stored.trace
    assert wfcr.solve(wfcr.read(folder / "problem.json")).cost == pytest.approx(stored.cost)


def test_a_failed_write_leaves_the_old_file(result, tmp_path, monkeypatch):
    (tmp_path / "r.json").write_text("old")

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(wfcr.InputError, match="No space left"):
        result.save(tmp_path / "r.json")
    with pytest.warns(RuntimeWarning, match="No space left"):
        assert wfcr.solve(result.problem, out=tmp_path / "r.json").status == "optimal"
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_geojson_is_wgs84_and_reads_back(result, tmp_path):
    result.save(tmp_path / "r.geojson")
    features = json.loads((tmp_path / "r.geojson").read_text())["features"]
    assert features[-1]["geometry"]["coordinates"] == pytest.approx([7.435, 55.037], abs=1e-3)
    back = wfcr.read(tmp_path / "r.geojson", capacity=3)
    assert back.names == result.problem.names and len(back.obstacles) == 1
    assert back.nodes == pytest.approx(result.problem.nodes, abs=1e-3)


def test_geojson_without_a_place_says_so(tmp_path):
    result = wfcr.solve(wfcr.instances.grid(1, 2))
    with pytest.warns(wfcr.InputWarning, match="own coordinates"):
        result.save(tmp_path / "r.geojson")
    assert (wfcr.read(tmp_path / "r.geojson", capacity=2).nodes == result.problem.nodes).all()


def test_schedules_keep_names_as_text(result, tmp_path):
    result.save(tmp_path / "r.csv")
    rows = list(csv.DictReader((tmp_path / "r.csv").read_text("utf-8-sig").splitlines()))
    assert {row["from"] for row in rows} == {"'=1+1", *NAMES[1:]}
    assert sum(float(row["cost"]) for row in rows) == pytest.approx(result.cost)
    result.save(tmp_path / "r.xlsx")
    cells = openpyxl.load_workbook(tmp_path / "r.xlsx").active["A"][1:]
    assert {(cell.value, cell.data_type) for cell in cells} == {(name, "s") for name in NAMES}


def test_windio_passes_its_schema_and_reads_back(result, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        import windIO

    result.save(tmp_path / "r.yaml")
    windIO.validate(tmp_path / "r.yaml", "plant/wind_farm")
    assert len(windIO.load_yaml(tmp_path / "r.yaml")["electrical_collection_array"]["edges"]) == len(
        result.links
    )
    assert wfcr.read(tmp_path / "r.yaml", capacity=3).turbine_names == tuple(NAMES)


def test_the_graph_follows_the_power(result):
    graph = result.to_networkx()
    assert all(nx.has_path(graph, name, "4") for name in NAMES)
    assert graph.size("cost") == pytest.approx(result.cost)


def test_pictures_and_the_notebook_view(result, tmp_path):
    for ending, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        result.save(tmp_path / f"r.{ending}")
        assert (tmp_path / f"r.{ending}").read_bytes().startswith(start)
    assert not [node for node in ElementTree.parse(tmp_path / "r.svg").iter() if node.tag.endswith("}b")]
    labels = [text.get_text() for text in result.plot().get_legend().get_texts()]
    assert {"obstacle", "ring tie", "substation", "cable _thin (capacity 1)"} <= set(labels)
    assert "<b>" not in result._repr_html_() and "data:image/png" in result._repr_html_()


@needs_browser
def test_the_report_in_a_browser(result, tmp_path):
    from selenium import webdriver

    result.save(tmp_path / "r.html")
    with chromium() as browser:
        browser.get((tmp_path / "r.html").as_uri())
        turbine, mouse = browser.find_elements("css selector", ".turbine")[2], webdriver.ActionChains(browser)
        mouse.move_to_element(turbine).perform()
        assert browser.find_element("id", "details").text == f"turbine {NAMES[2]}"
        width = "return document.getElementById('map').viewBox.baseVal.width"
        whole = browser.execute_script(width)
        browser.execute_script(
            "arguments[0].dispatchEvent(new WheelEvent('wheel', {deltaY: -1, bubbles: true}))", turbine
        )
        assert browser.execute_script(width) < whole
        browser.find_element("id", "reset").click()
        assert browser.execute_script(width) == whole
        assert browser.title == result.problem.name and not browser.find_elements("tag name", "img")
        assert f"{result.cost:,.2f}" in browser.find_element("id", "bill").text
        assert browser.find_elements("css selector", "#convergence svg path")
        assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0
        assert browser.get_log("browser") == []


@needs_browser
def test_the_report_fits_a_screen_and_a_page_and_its_bill_adds_up(tmp_path):
    cables = [
        wfcr.Cable(k, 40_000 * k, name=f"XLPE 66 kV 3x{k}00 mm2 copper", resistance=0.1) for k in (2, 4)
    ]
    energy = {"losses": wfcr.Losses([(1, 80)], energy_price=0.05), "outages": wfcr.Outages(0.008, 1440)}
    farm = wfcr.instances.grid(2, 4).replace(cables=cables, topology="ring", voltage=66, **energy)
    result = wfcr.solve(farm, iterations=1)
    result.save(tmp_path / "r.html")
    total = f"{result.cost:,.2f}"
    assert result.cost_parts["lost energy"] > 1 and result.summary().endswith(total)
    overflow = (
        "return [...document.querySelectorAll('html, aside, .wide')].map(e => e.scrollWidth - e.clientWidth)"
    )
    with chromium() as browser:
        browser.get((tmp_path / "r.html").as_uri())
        assert browser.find_element("css selector", "#bill tfoot td:last-child").text == total
        for width, media in ((1280, "screen"), (700, "print")):  # A4, less its margins
            screen = {"width": width, "height": 900, "deviceScaleFactor": 1, "mobile": False}
            browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
            browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
            assert max(browser.execute_script(overflow)) <= 0
            assert browser.find_element("css selector", ".key").is_displayed()
