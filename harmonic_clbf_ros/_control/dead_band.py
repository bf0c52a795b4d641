"""Motors that ignore small commands."""

import math

from .._geometry.plane import Pose, compose, invert
from .._perception.motion import Motion
from .._robots.drive import Command

_NOTICED = (0.025, 0.025, 0.06)  # m, m and rad: commanded, and well above the noise of a smoothed pose
_MOST = 0.5  # of the top speed; a base that ignores more is stuck


class DeadBand:
    """Learns the least command on each axis that moves the base, and lifts smaller ones to it."""

    def __init__(self) -> None:
        self._least = [0.0, 0.0, 0.0]
        self._since: list[tuple[Pose, float, float] | None] = [None] * 3  # from where, how long and how far

    def watch(self, pose: Pose, motion: Motion) -> None:
        """Once a tick."""
        for axis in range(2 if motion.drive.wheelbase else 3):
            sent, since = motion.last[axis], self._since[axis]
            if since is None or sent * since[2] < 0 or not 0 < abs(sent) < _MOST * motion.drive.top[axis]:
                self._since[axis] = (pose, 0.0, 0.0) if sent else None
                continue
            start, time, asked = since[0], since[1] + motion.tick, since[2]
            asked += sent * motion.tick * (time > motion.lag)
            self._since[axis] = start, time, asked
            if abs(asked) > _NOTICED[axis] and time > motion.lag + 0.4:
                if abs(compose(invert(start), pose)[axis]) < 0.2 * abs(asked):
                    least = max(1.25 * abs(sent), 1.25 * self._least[axis])
                    self._least[axis] = min(least, _MOST * motion.drive.top[axis])
                elif abs(sent) <= self._least[axis] / 1.25:
                    self._least[axis] = 0.0
                self._since[axis] = None

    def lifted(self, command: Command) -> Command:
        """What is far below the band is left alone."""
        forward, sideways, turn = (
            math.copysign(max(abs(wanted), least), wanted) if abs(wanted) > 0.15 * least else wanted
            for wanted, least in zip(command, self._least, strict=True)
        )
        return forward, sideways, turn
