"""When to solve the whole map again, because the laser shows that a way has shut or opened."""

import math

import numpy as np

from .._geometry.plane import Array
from .._perception.marks import near
from .routes import Route

_PERSISTENCE = 0.1  # s that a way must stay shut, so that a glitch costs no solve
_CELLS_A_SECOND = 1e6  # sets the pause between solves of a large map
_LEAST_PAUSE = 0.3  # s
_RETRY = 5.0  # s between attempts at a goal that is cut off, if nothing is seen to change
_RETURNS = 2  # times a trip may go back to a way that has opened; more would be swinging between two


class Rerouter:
    """The timers of one trip."""

    def __init__(self) -> None:
        self.returns_left = _RETURNS
        self.marks = np.empty((0, 2))  # as they were at the last attempt
        self._attempt = -math.inf
        self._shut_since: float | None = None

    def attempted(self, t: float, marks: Array) -> None:
        """A solve with these marks has been asked for."""
        self._attempt, self.marks, self._shut_since = t, marks, None

    def has_shut(self, t: float, route: Route, line: Array, marks: Array) -> bool:
        """Has the route's ``line`` been running into marks, or been missing, for long enough."""
        if len(line) > 1 and not near(line, marks, route.berth).any():
            self._shut_since = None
            return False
        self._shut_since = t if self._shut_since is None else self._shut_since
        return t - self._shut_since >= _PERSISTENCE - 1e-6 and t - self._attempt >= _pause(route)

    def may_have_opened(self, t: float, route: Route | None, marks: Array, waiting: bool) -> bool:
        """Have enough of the last attempt's marks gone to try again."""
        since = t - self._attempt
        if since < max(1.0, _pause(route)) * (1 if waiting else 2) or not (waiting or self.returns_left):
            return False
        gone = int(np.count_nonzero(~near(marks, self.marks, 0.15)))
        return gone >= min(3, max(1, len(self.marks))) or (waiting and since >= _RETRY)


def _pause(route: Route | None) -> float:
    return max(_LEAST_PAUSE, 0.0 if route is None else route.field._grid.cells.size / _CELLS_A_SECOND)
