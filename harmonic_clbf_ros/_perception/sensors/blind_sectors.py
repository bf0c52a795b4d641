"""Beams that say "no return" because a filter or a cover blanks them, and not because nothing is there."""

import math
from collections.abc import Callable

import numpy as np

from ..._geometry.plane import Array, Mask
from .polar import Fan
from .surfaces import OPEN, Labels

_SAMPLES = 90  # beams that are compared with the map
_AGREES = 0.3  # m between a range and the map's

WallsAlong = Callable[[Array], Array]  # for directions in the base frame, the ranges of the map's walls


class BlindSectors:
    """A beam is untried until it has returned. A run of untried beams that misses mapped walls is blind."""

    def __init__(self) -> None:
        self._tried = self._blind = np.empty(0, np.bool_)

    def sort(self, fan: Fan, labels: Labels, far: float, walls_along: WallsAlong | None) -> tuple[Mask, Mask]:
        """Of the beams with no return: the blind ones, and the others that are untried."""
        ranges = fan.empty
        if len(self._tried) != len(ranges):
            self._tried, self._blind = np.zeros((2, len(ranges)), np.bool_)
        self._tried |= labels >= 0
        self._blind &= ~self._tried
        untried = (ranges == OPEN) & ~self._tried
        if walls_along is not None and (untried & ~self._blind).any():
            some = np.arange(0, len(ranges), math.ceil(len(ranges) / _SAMPLES))
            walls, returned = walls_along(fan.first + fan.step * some), labels[some] >= 0
            # Only a laser that sees the map's other walls where they should be is judged by the map.
            beyond = ranges[some[returned]] - walls[returned]
            if len(beyond) and np.mean(np.abs(beyond) < _AGREES) > 0.5 and np.mean(beyond > _AGREES) < 0.1:
                runs = np.cumsum(self._tried)
                missed = np.bincount(runs[some], (untried[some] & (walls < far)), runs[-1] + 1)
                beams = np.bincount(runs[some], untried[some], runs[-1] + 1)
                self._blind |= untried & (3 * missed > np.maximum(beams, 3))[runs]
        return untried & self._blind, untried & ~self._blind
