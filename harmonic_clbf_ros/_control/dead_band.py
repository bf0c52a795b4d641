"""Motors that ignore small commands."""

import math

from .._geometry.plane import Pose, between
from .._perception.motion import Motion
from .._robots.drive import Command

_NOTICED = (0.025, 0.025, 0.06)  # m, m and rad: commanded, and well above the noise of a smoothed pose
_MOST = 0.5  # of the top speed; a base that ignores more is stuck


class DeadBand:
    """Learns the least command on each axis that moves the base, and lifts smaller ones to it."""

    def __init__(self) -> None:
        self._least = [0.0, 0.0, 0.0]
        self._pose: Pose | None = None
        self._spells = [(0.0, 0.0, 0.0)] * 3  # of small commands one way: how long, how far asked and moved

    def watch(self, pose: Pose, motion: Motion) -> None:
        """Once a tick."""
        step, self._pose = between(self._pose or pose, pose), pose
        for axis in range(2 if motion.drive.wheelbase else 3):
            sent, (time, asked, moved) = motion.last[axis], self._spells[axis]
            self._spells[axis] = 0.0, 0.0, 0.0
            if sent * asked < 0 or not 0 < abs(sent) < _MOST * motion.drive.top[axis]:
                continue
            time += motion.tick
            asked, moved = asked + sent * motion.tick * (time > motion.lag), moved + step[axis]
            if abs(asked) <= _NOTICED[axis] or time <= motion.lag + 0.4:
                self._spells[axis] = time, asked, moved
            elif abs(moved) < 0.2 * abs(asked):
                least = 1.25 * max(abs(sent), self._least[axis])
                self._least[axis] = min(least, _MOST * motion.drive.top[axis])
            elif abs(sent) <= self._least[axis] / 1.25:
                self._least[axis] = 0.0

    def lifted(self, command: Command, last: Command) -> Command:
        """What is far below the band is left alone, and what is on its way down through it is dropped."""

        def one(wanted: float, before: float, least: float) -> float:
            if not 0.15 * least < abs(wanted) < least:
                return wanted
            return 0.0 if abs(before) >= least else math.copysign(least, wanted)

        forward, sideways, turn = map(one, command, last, self._least)
        return forward, sideways, turn
