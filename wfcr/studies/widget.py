"""The live map: a series of changes, drawn by the report's own script."""

from typing import Any

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.errors import InputError
from wfcr.core.support.extras import needs
from wfcr.result import Result
from wfcr.studies.live import Changes

_MARGIN = 90  # round the farm, in thousandths of it: room to drag a node out


def live_map(
    start: Problem | Result, method: Method | str = "exact", *, time_limit: float | None = 30
) -> Any:
    """A Jupyter widget to drag nodes in, and to forbid or require links. Each change is solved again.

    Its ``problem`` and ``result`` are those on the map. ``move(node, (x, y))``, ``forbid(a, b)``,
    ``require(a, b)``, ``release(a, b)``, ``undo()`` and ``stop()`` do what the mouse does, and ``wait()``
    returns the result once the search has ended. It needs ``pip install anywidget``.

    Args:
        start: A result, or a problem, which is then solved first.
        method: As for `wfcr.solve`.
        time_limit: Seconds for each change.
    """
    try:
        import anywidget
        from traitlets import Bool, Unicode
    except ImportError:
        raise InputError(needs("the live map", "widget")) from None
    from wfcr.plotting.style import cable_colours
    from wfcr.plotting.svg_map import SvgMap, asset, frame

    class LiveMap(anywidget.AnyWidget, Changes):
        _esm, _css = asset("map.js") + "\nexport default { render };\n", asset("map.css")
        frame_html = Unicode(frame("", editable=True)).tag(sync=True)
        drawing, status = Unicode().tag(sync=True), Unicode().tag(sync=True)
        busy, can_undo = Bool().tag(sync=True), Bool().tag(sync=True)
        _map: SvgMap | None = None

        def __init__(self) -> None:
            anywidget.AnyWidget.__init__(self)
            self.on_msg(lambda _, message, __: self._obey(message))
            Changes.__init__(self, start, method, time_limit)

        def __repr__(self) -> str:
            return f"<Live map: {self.status}>"

        def _show(self, status: str, is_busy: bool) -> None:
            self._map = self._map or SvgMap(self.result, _MARGIN)
            names = [cable.name for cable in self.problem.cables]
            with self.hold_sync():
                self.drawing = self._map.draw(
                    self.result, dict(zip(names, cable_colours(len(names)), strict=True))
                )
                super()._show(status, is_busy)

        def _obey(self, message: dict[str, Any]) -> None:
            action, names = message["action"], self.problem.names
            if action == "move" and self._map:
                node = message["node"]
                self.move(names[node], self.problem.nodes[node] + message["by"] / self._map.scale)
            elif action in ("forbid", "require", "release"):
                getattr(self, action)(*(names[end] for end in message["ends"]))
            elif action in ("undo", "stop"):
                getattr(self, action)()

    return LiveMap()
