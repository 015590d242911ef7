import json
import sys
import time

import pytest
from browser import chromium, needs_browser

import wfcr
from wfcr.studies import live_map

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
window.begin = () => render({ model, el: document.querySelector("main") });
"""


def test_changes_are_solved_told_and_undone():
    widget = live_map(FARM)
    first = widget.wait()
    link = first.links[0]
    widget.forbid(link.source, link.target)
    second = widget.wait()
    assert second.cost == pytest.approx(wfcr.solve(widget.problem).cost) and widget.problem.forbidden_links
    assert f"costs {second.cost - first.cost:,.2f}" in widget.status or second.cost == pytest.approx(
        first.cost
    )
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


def test_without_anywidget_the_message_has_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "anywidget", None)
    with pytest.raises(wfcr.InputError, match=r"wfcr\[widget\]"):
        live_map(FARM)


@needs_browser
def test_the_map_in_a_browser(tmp_path):
    from selenium.webdriver import ActionChains

    widget, page = live_map(first := wfcr.solve(FARM)), tmp_path / "page.html"
    script = f'<script type="module">{widget._esm}{HOST}</script>'
    page.write_text(
        f'<meta charset="utf-8"><style>{widget._css}</style><main></main>{script}', encoding="utf-8"
    )

    def exchange():
        for message in browser.execute_script("return sent.splice(0)"):
            widget._handle_custom_msg(json.loads(json.dumps(message)), [])
        widget.wait()
        names = "frame_html", "drawing", "status", "busy", "can_undo"
        browser.execute_script("update(arguments[0])", {name: getattr(widget, name) for name in names})

    def find(selector):
        return browser.find_element("css selector", selector)

    with chromium() as browser:
        browser.get(page.as_uri())
        exchange()
        browser.execute_script("begin()")
        ActionChains(browser).move_to_element(find("[data-node='0']")).perform()
        assert find(".details").text == f"turbine {NAMES[0]}" and not browser.find_elements("tag name", "img")
        before = find("[data-node='3']").rect
        ActionChains(browser).drag_and_drop_by_offset(find("[data-node='3']"), 30, -20).perform()
        exchange()
        after = find("[data-node='3']").rect
        assert (after["x"] - before["x"], after["y"] - before["y"]) == pytest.approx((30, -20), abs=1.5)
        assert (widget.problem.turbines[3] > FARM.turbines[3]).all() and "moving turbine d" in find(
            ".status"
        ).text
        ends = find(".link").get_attribute("data-ends")
        ActionChains(browser).click(find(".link")).perform()
        find(".forbid").click()
        exchange()
        assert find(".forbidden").get_attribute("data-ends").split() == sorted(ends.split(), key=int)
        for _ in range(2):
            find(".undo").click()
            exchange()
        assert widget.result is first and not find(".undo").is_enabled() and browser.get_log("browser") == []
