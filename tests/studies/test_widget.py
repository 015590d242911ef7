import _thread
import json
import math
import sys
import threading
import time

import nbclient
import nbformat
import numpy as np
import pytest
from browser import chromium, needs_browser

import wfcr
from wfcr.studies import live_map
from wfcr.studies.live.edits import price_text

NAMES = ["<img src=x onerror=alert(1)>", *"bcdefgh"]
FARM = wfcr.instances.grid(2, 4).replace(turbine_names=NAMES, max_link_length=5000)
# It stands for Jupyter: it holds the widget's state, and queues the messages for it.
HOST = """
const state = {}, listeners = {}, sent = window.sent = [];
window.update = values => Object.entries(values).forEach(([name, value]) => {
  if (state[name] !== value) { state[name] = value; listeners["change:" + name]?.(); }
});
const model = { get: name => state[name], on: (name, call) => listeners[name] = call };
model.send = message => sent.push(message);
model.widget_manager = { kernel: { interrupt: () => sent.push("interrupt") } };
window.begin = () => render({ model, el: document.querySelector("main") });
"""


def test_changes_are_solved_told_and_undone():
    widget = live_map(FARM)
    first = widget.wait()
    link = first.links[0]
    widget.forbid(link.source, link.target)
    second = widget.wait()
    assert second.cost == pytest.approx(wfcr.solve(widget.problem).cost) and widget.problem.forbidden_links
    assert "saves" not in widget.status and f"forbidding {link.source} → {link.target} costs" in widget.status
    widget.require(link.target, link.source)
    assert widget.wait().cost == pytest.approx(first.cost) and not widget.problem.forbidden_links
    widget.undo()
    assert widget.result is second
    widget.undo()
    assert widget.result is first and widget.problem is FARM and not widget.can_undo


@pytest.mark.parametrize("to", [(9e4, 0), FARM.turbines[2]])
def test_a_move_without_a_layout_says_why_and_keeps_the_last(to):
    widget = live_map(first := wfcr.solve(FARM))
    widget.move("b", to)
    assert widget.wait() is first and widget.problem is FARM and not widget.busy
    assert "has no layout: " in widget.status and "the last one stays" in widget.status


def test_stop_ends_a_search_that_has_no_time_limit():
    widget = live_map(wfcr.instances.cazzaro(150), time_limit=None)
    while not widget.result.links:
        time.sleep(0.05)
    assert widget.busy and "searching" in widget.status
    widget.stop()
    assert not widget.busy and widget.result.status == "feasible"


@pytest.mark.parametrize("edit", ["refused", "undone"])
def test_a_search_goes_on_after_an_edit_that_came_to_nothing(edit):
    widget = live_map(wfcr.instances.cazzaro(150), time_limit=None)
    while widget.result.bound is None:
        time.sleep(0.05)
    bound = widget.result.bound
    if edit == "refused":
        widget.move(0, widget.problem.turbines[1])
    else:
        widget.move(0, widget.problem.turbines[0] + 50)
        widget.undo()
    for _ in range(200):
        if [search.edit for search in widget._searches] == [None] and widget._searches[0].is_hurried is False:
            break
        time.sleep(0.05)
    time.sleep(0.3)
    assert (
        widget.busy and "gap" in widget.status and ("has no layout" in widget.status) == (edit == "refused")
    )
    widget.stop()
    assert not widget.busy and widget.result.bound >= bound


def test_without_anywidget_the_message_has_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "anywidget", None)
    with pytest.raises(wfcr.InputError, match='pip install "anywidget'):
        live_map(FARM)


def test_every_quick_edit_counts_and_undo_takes_back_one():
    widget = live_map(first := wfcr.solve(FARM))
    links = [(link.source, link.target) for link in first.links[:3]]
    for link in links:
        widget.forbid(*link)
    widget.move("b", (9e4, 0))
    widget.stop()
    assert set(map(frozenset, widget.problem.forbidden_links)) == set(map(frozenset, links))
    assert "has no layout" in widget.status
    for left in (2, 1, 0):
        widget.undo()
        assert len(widget.problem.forbidden_links) == len(widget.result.problem.forbidden_links) == left
    assert widget.result is first


def test_undo_during_a_search_takes_back_only_the_last_edit():
    widget = live_map(first := wfcr.solve(FARM))
    for link in first.links[:2]:
        widget.forbid(link.source, link.target)
    widget.undo()
    (kept,) = widget.wait().problem.forbidden_links
    assert set(kept) == {first.links[0].source, first.links[0].target} and not widget.busy


@pytest.mark.parametrize(
    ("changes", "before", "after", "text"),
    [
        ("forbidden", (1000, 1000), (1200, 1200), "costs 200.00 (+20.00%)"),
        ("forbidden", (1000, 1000), (1200, 1199.9), "costs between 199.90 and 200.00"),
        ("forbidden", (1500, 900), (1200, 950), "costs at most 300.00"),
        ("forbidden", (1000, 1000), (1500, 1100), "costs between 100.00 and 500.00"),
        ("forbidden", (1500, None), (1200, 1100), "has no known price"),
        ("moved", (1500, 900), (1200, 950), "changes the cost by between -550.00 and +300.00"),
        ("moved", (1500, 1400), (1200, 950), "saves between 200.00 and 550.00"),
    ],
)
def test_a_price_is_stated_only_as_far_as_the_gaps_allow(changes, before, after, text):
    changed = FARM.replace(
        **{"forbidden_links": [("b", "c")]} if changes == "forbidden" else {"substations": [(9, 9e3)]}
    )
    results = [
        wfcr.Result(problem, "optimal" if cost - (bound or 0) < 1 else "feasible", cost=cost, bound=bound)
        for problem, (cost, bound) in ((FARM, before), (changed, after))
    ]
    assert price_text(*results).startswith(text)


def test_a_move_that_would_give_nonsense_is_refused():
    widget = live_map(first := wfcr.solve(FARM))
    widget.move("b", FARM.turbines[2] + 6)
    assert widget.wait() is first and "would stand on turbine c" in widget.status
    far_off = FARM.replace(
        turbines=FARM.turbines + np.array([4e5, 6e6]), substations=FARM.substations + np.array([4e5, 6e6])
    )
    with pytest.raises(wfcr.InputError, match="looks like degrees"):
        live_map(wfcr.solve(far_off)).move("b", (7.5, 54.1))
    lengths = np.hypot(*(FARM.nodes[:, None] - FARM.nodes).T)
    with pytest.raises(wfcr.InputError, match="link lengths are given"):
        live_map(wfcr.solve(FARM.replace(link_lengths=lengths))).move("b", (0, -500))


def test_degrees_are_projected():
    farm = wfcr.Problem([(7.50, 54.10), (7.52, 54.10)], [(7.51, 54.11)], [(2, 100)], crs="EPSG:4326")
    widget = live_map(farm)
    widget.move("1", (7.53, 54.10))
    assert math.dist(widget.wait().problem.nodes[1], farm.nodes[1]) == pytest.approx(654, abs=2)


@pytest.mark.filterwarnings("ignore::wfcr.InputWarning")
def test_the_warnings_of_solve_are_shown():
    widget = live_map(FARM.replace(border=[(-500, -500), (3500, -500), (3500, 3500), (-500, 3500)]))
    widget.move("b", (-900, 400))
    widget.wait()
    assert "warning: outside the border, but still connected: b" in widget.status


def test_close_ends_the_search_and_ctrl_c_ends_a_wait():
    widget = live_map(wfcr.instances.cazzaro(150), time_limit=None)
    threading.Timer(0.3, _thread.interrupt_main).start()
    assert widget.wait().status == "feasible" and not widget.busy
    link, threads = widget.result.links[0], threading.active_count()
    widget.forbid(link.source, link.target)
    widget.close()
    time.sleep(0.05)
    assert not widget.busy and threading.active_count() <= threads


def test_a_notebook_keeps_a_still_picture_of_the_last_layout():
    code = "import wfcr\nfarm = wfcr.studies.live_map(wfcr.solve(wfcr.instances.grid(2, 3)))\nfarm"
    edit = "farm.move(0, (-700, 0))\nfarm.wait()\nfarm._repr_mimebundle_()[0]['image/png']"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(cell) for cell in (code, edit)])
    nbclient.execute(notebook)
    still = notebook.cells[0].outputs[-1].data["image/png"]
    assert repr(still.strip()) == notebook.cells[1].outputs[-1].data["text/plain"]


@needs_browser
def test_the_map_under_a_real_mouse(tmp_path):
    from selenium.webdriver import ActionChains

    rated = FARM.replace(cables=[wfcr.Cable(price=100, rating=40)], ratings=[8, 12] * 4, max_feeders=None)
    widget, page = live_map(first := wfcr.solve(rated)), tmp_path / "page.html"
    script = f'<script type="module">{widget._esm}{HOST}</script>'
    page.write_text(
        f'<meta charset="utf-8"><style>{widget._css}</style><main></main>{script}', encoding="utf-8"
    )

    def exchange():
        """All messages arrive at once, so that the later ones meet a search."""
        for message in browser.execute_script("return sent.splice(0)"):
            widget._handle_custom_msg(json.loads(json.dumps(message)), [])
        widget.wait()
        names = "frame_html", "drawing", "status", "busy", "can_undo"
        browser.execute_script("update(arguments[0])", {name: getattr(widget, name) for name in names})

    def find(selector):
        return browser.find_element("css selector", selector)

    def node(number):
        return find(f"[data-node='{number}']")

    def mouse():
        return ActionChains(browser, duration=20)

    with chromium() as browser:
        browser.get(page.as_uri())
        exchange()
        browser.execute_script("begin()")
        mouse().move_to_element(node(0)).perform()
        assert find(".details").text == f"turbine {NAMES[0]}" and not browser.find_elements("tag name", "img")
        assert "for 40 MW" in find(".key").text and " MW" in find(".link").get_attribute("data-details")

        mouse().drag_and_drop(node(1), node(2)).perform()
        exchange()
        assert widget.result is first and "turbine b would stand on turbine c" in find(".status").text
        assert "optimal, cost" in find(".status").text

        before, ends = node(3).rect, find(".link").get_attribute("data-ends")
        mouse().drag_and_drop_by_offset(node(3), 30, -20).perform()
        widget._handle_custom_msg(browser.execute_script("return sent.pop()"), [])
        widget.wait()  # the page has not heard of it, so the second drag begins at the old place
        mouse().drag_and_drop_by_offset(node(3), 30, -20).click(find(".link")).perform()
        assert find(".menu div").text == " – ".join(rated.names[int(end)] for end in ends.split())
        find(".forbid").click()
        mouse().click(node(0)).click(node(5)).perform()
        find(".require").click()
        exchange()
        after = node(3).rect
        assert (after["x"] - before["x"], after["y"] - before["y"]) == pytest.approx((30, -20), abs=1.5)
        assert find(".forbidden").get_attribute("data-ends").split() == sorted(ends.split(), key=int)
        assert sorted(find(".required").get_attribute("data-ends").split()) == ["0", "5"]

        widget.move("h", FARM.turbines[7] + np.array([4000, 0]))
        exchange()
        find(".zoom-in").click()
        find(".reset").click()
        frame = find("svg").rect
        assert frame["x"] < node(7).rect["x"] < frame["x"] + frame["width"]

        for _ in range(5):
            find(".undo").click()
            exchange()
        assert widget.result is first and not find(".undo").is_enabled()
        browser.execute_script("update({busy: true, is_waited_for: true})")
        find(".stop").click()
        assert browser.execute_script("return sent") == ["interrupt"] and browser.get_log("browser") == []
