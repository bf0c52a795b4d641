"""A window that follows a run, for users without RViz."""

import os
import sys
from collections.abc import Callable
from typing import Any

from .._errors import HarmonicError
from .drawing import Drawing
from .scene import Scene

_HINT = "Click to set a goal; close the window to stop"


class LiveWindow:
    """Shows scenes, and calls ``on_goal(x, y)`` for a left click on the map. Use it from the main thread."""

    def __init__(self, scene: Scene, on_goal: Callable[[float, float], object]) -> None:
        self.is_open = True
        self._on_goal = on_goal
        figure = _new_window()
        self._canvas = figure.canvas
        self._drawing = Drawing(figure, scene)
        self._drawing.animate()
        figure.text(0.5, 0.015, _HINT, ha="center", fontsize=9)
        self._canvas.mpl_connect("button_press_event", self._click)
        self._canvas.mpl_connect("close_event", lambda _: setattr(self, "is_open", False))
        figure.show()
        self.update(scene)

    def update(self, scene: Scene) -> None:
        """Redraw, and handle the clicks that have come. Call it about ten times a second."""
        if self.is_open:
            self._drawing.show(scene)
            self._drawing.paint()
            self._canvas.blit()
            self._canvas.flush_events()

    def close(self) -> None:
        """Close the window, if the user has not."""
        from matplotlib import pyplot

        self.is_open = False
        pyplot.close(self._canvas.figure)

    def _click(self, event: Any) -> None:
        zooming = self._canvas.widgetlock.locked()  # the click is the toolbar's
        if event.button == 1 and event.inaxes is self._drawing.axes and not zooming:
            self._on_goal(float(event.xdata), float(event.ydata))


def _new_window() -> Any:
    instead = "or use --plot or --animate instead"
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        raise HarmonicError(f"--show needs a display, and DISPLAY is not set: use ssh -X, {instead}")
    advice = f"check DISPLAY and MPLBACKEND, install Tk (apt install python3-tk) or PySide6, {instead}"
    from matplotlib import pyplot

    try:
        figure = pyplot.figure("harmonic-clbf")
    except Exception as error:  # each toolkit has errors of its own
        cause = " ".join(str(error).split())
        raise HarmonicError(f"--show cannot open a window ({cause}): {advice}") from None
    if figure.canvas.required_interactive_framework is None:
        pyplot.close(figure)
        raise HarmonicError(f"--show found no GUI toolkit that can open a window: {advice}")
    return figure
