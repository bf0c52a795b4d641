"""Noticing, within a second or two, that the look-ahead is getting nowhere."""

import math

from .._geometry.plane import Pose
from .style import Style

_PATIENCE = 1.0  # s, beyond the lag


class Stall:
    """It is judged by progress, not by speed: a move, or a turn that faces the way better than any before."""

    def __init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        """Start afresh."""
        self._anchor: tuple[Pose, float, float] | None = None  # where, when, and the least bearing there

    def is_stuck(self, t: float, pose: Pose, style: Style, bearing: float = math.nan) -> bool:
        """Call it once a tick. With no ``bearing``, as in a manoeuvre, any turn counts."""
        if self._anchor is None:
            self._anchor = pose, t, bearing
        place, since, least = self._anchor
        turn = abs(math.remainder(pose[2] - place[2], math.tau)) if math.isnan(bearing) else least - bearing
        moved = math.dist(pose[:2], place[:2]) > min(0.04, 0.2 * style.drive.top[0])
        if moved or turn > min(0.1, 0.2 * style.turn_rate) or (style.reverses and turn < -0.3):
            self._anchor = pose, t, bearing
            return False
        steering = 2 * style.drive.top[2] / style.drive.rate[2] if style.radius else 0.0
        return t - since > (_PATIENCE + style.lag + steering) * (2 if math.isnan(bearing) else 1)

    def has_rested(self, t: float) -> bool:
        """Has it stood for a while."""
        return self._anchor is not None and t - self._anchor[1] > _PATIENCE / 2
