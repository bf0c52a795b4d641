"""A time that never runs backwards, even if the caller's does."""

import math
from typing import Any

from .._geometry.plane import numbers


class Clock:
    """After a jump back, it goes on by one ``period``."""

    def __init__(self, period: float) -> None:
        self.now = -math.inf
        self._period, self._offset = period, 0.0

    def tick(self, t: Any) -> float:
        """The caller's time of a tick as ours."""
        now = self.convert(t)
        if now < self.now - 1e-6:
            self._offset += self.now + self._period - now
            now = self.now + self._period
        self.now = max(now, self.now)
        return self.now

    def convert(self, t: Any) -> float:
        """Any other time of the caller's, such as a scan's."""
        seconds = t if type(t) is float and math.isfinite(t) else numbers([t], "the time", 1)[0]
        return seconds + self._offset
