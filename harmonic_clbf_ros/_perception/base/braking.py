"""How hard the base brakes, timed on the stops that it makes anyway.

A lag delays a stop, and weak brakes draw it out. So each fall of the measured speed, from 80% of its peak to
20%, is timed against the fall of the commands that caused it. Only a stop that was drawn out shows the limit.
"""

import math
from typing import NamedTuple

_HIGH, _LOW = 0.8, 0.2  # of the peak
_BRISK = 0.3  # of the top speed: a stop from less is mostly noise
_DRAWN_OUT = 1.25  # times as long as was commanded, and a tick
_LONGEST_LAG = 1.5  # s
_ENOUGH = 2  # stops that were drawn out, since one may be a push or a slope


class _Fall(NamedTuple):
    peak: float  # with its sign
    start: float
    seconds: float


class _Falls:
    """Finds the falls of one speed."""

    def __init__(self) -> None:
        self._t = self._speed = self._peak = self._start = 0.0

    def watch(self, t: float, speed: float) -> _Fall | None:
        """The fall that has just ended."""
        before, peak, dt = self._speed, self._peak, t - self._t
        self._t, self._speed = t, speed
        if peak == 0 or speed / peak > 1:
            self._peak = speed
            return None
        if before / peak >= _HIGH > speed / peak:
            self._start = t - dt * (_HIGH * peak - speed) / (before - speed)
        if speed / peak >= _LOW:
            return None
        self._peak = speed
        return _Fall(peak, self._start, t - dt * (_LOW * peak - speed) / (before - speed) - self._start)


class Braking:
    """Of one axis: the speed, or the turn rate."""

    def __init__(self) -> None:
        self._weak: list[float] = []  # the decelerations of the stops that were drawn out
        self.interrupt()

    @property
    def most(self) -> float:
        """The deceleration that it cannot exceed; inf unless that has shown."""
        return max(self._weak) if len(self._weak) >= _ENOUGH else math.inf

    def interrupt(self) -> None:
        """The speed is not known."""
        self._commanded, self._measured = _Falls(), _Falls()
        self._asked: _Fall | None = None

    def watch(self, t: float, commanded: float, measured: float, top: float, tick: float) -> None:
        """Once a tick, with both speeds as means over the same short time."""
        if (fall := self._commanded.watch(t, commanded)) and abs(fall.peak) > _BRISK * top:
            self._asked = fall
        made, asked = self._measured.watch(t, measured), self._asked
        if made is None or asked is None or made.peak / asked.peak < _BRISK:
            return
        self._asked = None
        if not -tick < made.start - asked.start < _LONGEST_LAG:
            return
        rate = (_HIGH - _LOW) * abs(made.peak) / made.seconds
        if rate > _DRAWN_OUT * max(self._weak, default=math.inf):
            self._weak.clear()  # it can do better after all
        if made.seconds > _DRAWN_OUT * asked.seconds + tick:
            self._weak = [*self._weak[-3:], rate]
