"""The live map: a series of changes, drawn by the report's own script."""

import time
from typing import Any

import numpy as np

from wfcr.core.problem.problem import Problem
from wfcr.core.run.method import Method
from wfcr.core.support.documents import Document, Given
from wfcr.core.support.errors import InputError
from wfcr.core.support.extras import needs
from wfcr.result import Result
from wfcr.studies.live.changes import Changes

_MARGIN = 90  # round the farm, in thousandths of it: room to drag a node out
_STILL_SECONDS = 3.0  # between two still pictures of a running search

# It hides JupyterLab's complaint about a widget that has no kernel.
_WITHOUT_A_KERNEL = (
    ".jp-OutputArea-child:has(+ * .wfcr-still):has(.jupyter-widgets):not(:has(.wfcr-map)) { display: none }"
)


def live_map(
    start: Problem | Result, method: Method | str = "exact", *, time_limit: float | None = 30
) -> Any:
    """A Jupyter widget to drag nodes in, and to forbid or require links. Each change is solved again.

    Its ``problem`` and ``result`` are those on the map. ``move(node, (x, y))``, ``forbid(a, b)``,
    ``require(a, b)``, ``release(a, b)``, ``undo()`` and ``stop()`` do what the mouse does. ``wait()`` returns
    the result once every edit is solved, and ``close()`` ends the search. It needs ``pip install anywidget``.

    Args:
        start: A result, or a problem, which is then solved first.
        method: As for `wfcr.solve`.
        time_limit: Seconds for each change.
    """
    try:
        import anywidget
        from traitlets import Bool, Dict, Unicode
    except ImportError:
        raise InputError(needs("the live map", "widget")) from None
    from wfcr.plotting.layout import still_picture
    from wfcr.plotting.style import cable_colours
    from wfcr.plotting.svg_map import SvgMap, asset, frame

    class LiveMap(anywidget.AnyWidget, Changes):
        _esm = asset("map.js") + asset("widget.js")
        _css = asset("map.css")
        frame_html = Unicode(frame("", editable=True)).tag(sync=True)
        drawing = Unicode().tag(sync=True)
        status = Unicode().tag(sync=True)
        busy = Bool().tag(sync=True)
        can_undo = Bool().tag(sync=True)
        still = Dict().tag(sync=True)  # the output that a saved notebook shows
        is_waited_for = Bool().tag(sync=True)  # the kernel then takes no message, so Stop interrupts it
        _map: SvgMap | None = None
        _stills: tuple[Any, ...] = ()  # display handles
        _still_of: Result | None = None
        _still_drawn_at = 0.0

        def __init__(self) -> None:
            anywidget.AnyWidget.__init__(self)
            self.on_msg(lambda _, message, __: self._obey(message))
            self._begin(start, method, time_limit)

        def __repr__(self) -> str:
            return f"<Live map: {self.status}>"

        def wait(self) -> Result:
            try:
                self.is_waited_for = self.busy
                return Changes.wait(self)
            finally:
                self.is_waited_for = False

        def close(self) -> None:
            if "_idle" in vars(self):  # a widget whose start has failed is closed too
                Changes.close(self)
            anywidget.AnyWidget.close(self)

        def _repr_mimebundle_(self, **settings: Given) -> Any:
            """With a still picture, for a front end without widgets."""
            data, metadata = anywidget.AnyWidget._repr_mimebundle_(self, **settings) or ({}, {})
            return data | {"image/png": still_picture(self.result)}, metadata

        def _ipython_display_(self) -> None:
            """A saved notebook can't show a widget, so a picture follows, hidden while the map lives."""
            from IPython.display import display

            data, metadata = anywidget.AnyWidget._repr_mimebundle_(self) or ({}, {})
            display(data, metadata=metadata, raw=True)
            with self._changing:
                self._draw_still()
                handle = display(
                    self.still["data"], metadata=self.still["metadata"], raw=True, display_id=True
                )
                self._stills += (handle,) if handle else ()

        def _draw_still(self) -> None:
            """A page that was reloaded has forgotten the handles; there ``widget.js`` puts the picture in."""
            picture = still_picture(self.result)
            image = f'<img class="wfcr-still" alt="The map" src="data:image/png;base64,{picture}">'
            data = {"text/html": f"<style>{_WITHOUT_A_KERNEL}</style>{image}", "image/png": picture}
            metadata = {"wfcr_still": self.model_id}
            self.still = {"output_type": "display_data", "data": data, "metadata": metadata}
            self._still_of = self.result
            self._still_drawn_at = time.monotonic()
            for handle in self._stills:
                handle.update(data, metadata=metadata, raw=True)

        def _is_still_outdated(self, is_busy: bool) -> bool:
            drawn = self._still_of
            if drawn is None or drawn is self.result:
                return False
            if not is_busy or drawn.problem is not self.problem or not drawn.links:
                return True
            return drawn.cost != self.result.cost and time.monotonic() > self._still_drawn_at + _STILL_SECONDS

        def _show(self, status: str, is_busy: bool, can_undo: bool) -> None:
            self._map = self._map or SvgMap(self.result, _MARGIN)
            names = [cable.name for cable in self.problem.cables]
            colours = dict(zip(names, cable_colours(len(names)), strict=True))
            with self.hold_sync():
                self.drawing = self._map.draw(self.result, colours)
                super()._show(status, is_busy, can_undo)
            if self._is_still_outdated(is_busy):
                self._draw_still()

        def _obey(self, message: Document) -> None:
            try:
                self._do(message["action"], message)
            except InputError as error:
                self._refuse(f"refused: {error}")

        def _do(self, action: str, message: Document) -> None:
            problem = self.problem
            if action == "move" and self._map:
                node = message["node"]
                if (other := message.get("onto")) is not None:
                    raise InputError(f"{problem.node_label(node)} would stand on {problem.node_label(other)}")
                self.move(problem.names[node], self._map.on_plane(np.array(message["to"])).tolist())
            elif action in ("forbid", "require", "release"):
                getattr(self, action)(*(problem.names[end] for end in message["ends"]))
            elif action in ("undo", "stop"):
                getattr(self, action)()

    return LiveMap()
