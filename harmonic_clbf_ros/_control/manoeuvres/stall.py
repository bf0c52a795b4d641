"""Noticing, within a second or two, that the look-ahead is getting nowhere."""

import math

from ..._geometry.plane import Pose
from ..lookahead.style import Style

_PATIENCE = 1.0  # s, beyond the lag


class Stall:
    """It is judged by progress, not by speed: a move, or a turn that faces the way better than any before."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Start afresh."""
        self._anchor: tuple[Pose, float] | None = None  # where it last made progress, and its bearing there
        self._idle = 0.0

    def is_stuck(self, pose: Pose, style: Style, bearing: float = math.nan) -> bool:
        """Call it once a tick. With no ``bearing``, as in a manoeuvre, any turn counts."""
        place, least = self._anchor = self._anchor or (pose, bearing)
        turn = abs(math.remainder(pose[2] - place[2], math.tau)) if math.isnan(bearing) else least - bearing
        moved = math.dist(pose[:2], place[:2]) > min(0.04, 0.2 * style.drive.top[0])
        self._idle += style.tick
        if moved or turn > min(0.1, 0.2 * style.turn_rate) or (style.reverses and turn < -0.3):
            self._anchor, self._idle = (pose, bearing), 0.0
        steering = 2 * style.drive.top[2] / style.drive.rate[2] if style.radius else 0.0
        return self._idle > (_PATIENCE + style.lag + steering) * (2 if math.isnan(bearing) else 1)

    @property
    def has_rested(self) -> bool:
        """Has it stood for a while."""
        return self._idle > _PATIENCE / 2
