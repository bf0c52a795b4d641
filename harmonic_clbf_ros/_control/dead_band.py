"""Motors that ignore small commands."""

import math

from .._geometry.plane import Pose, between
from .._perception.base.motion import Motion
from .._reasons.hints import dead_band_hint
from .._reasons.why import Reason
from .._robots.drive import REST, Command

_NOTICED = (0.025, 0.025, 0.06)  # m, m and rad: commanded, and well above the noise of a smoothed pose
MOST_IGNORED = 0.5  # of the top speed; a base that ignores more is held, as by its emergency stop
_ABOVE = 1.25  # times a command that was ignored is tried next
_NO_SPELL = 0.0, 0.0, 0.0, 0.0  # of commands one way: how long, how far asked and moved, and the largest


class DeadBand:
    """Learns the least command on each axis that moves the base, and lifts smaller ones to it."""

    def __init__(self) -> None:
        self._least = [0.0, 0.0, 0.0]
        # For hints: the last command that was ignored, and the largest after which the base then obeyed.
        self._ignored, self._shown = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]
        self._pose: Pose | None = None
        self._spells = [_NO_SPELL] * 3
        self._last = self._earlier = REST  # the two newest commands

    def watch(self, pose: Pose, motion: Motion) -> None:
        """Once a tick."""
        step, self._pose = between(self._pose or pose, pose), pose
        self._earlier, self._last = self._last, motion.last
        for axis in range(2 if motion.drive.wheelbase else 3):
            sent, (time, asked, moved, peak) = motion.last[axis], self._spells[axis]
            self._spells[axis] = _NO_SPELL
            if sent * asked < 0 or sent == 0:
                continue
            time, peak = time + motion.tick, max(peak, abs(sent))
            asked, moved = asked + sent * motion.tick * (time > motion.lag), moved + step[axis]
            if abs(asked) <= _NOTICED[axis] or time <= motion.lag + 0.4:
                self._spells[axis] = time, asked, moved, peak
                continue
            mean, least = abs(asked) / (time - motion.lag), self._least[axis]
            if abs(moved) >= 0.2 * abs(asked):
                self._least[axis] = 0.0 if _ABOVE * max(mean, abs(sent)) <= least else least
                shown = max(self._shown[axis], self._ignored[axis])
                self._shown[axis], self._ignored[axis] = shown if peak > shown else 0.0, 0.0
            elif _ABOVE * max(mean, least) <= MOST_IGNORED * motion.drive.top[axis]:
                self._least[axis], self._ignored[axis] = _ABOVE * max(mean, least), mean
            else:
                self._least, self._ignored = [0.0, 0.0, 0.0], [0.0, 0.0, 0.0]

    def hints(self) -> list[Reason]:
        """What it has learnt, in words."""
        return [dead_band_hint("linear", max(self._shown[:2])), dead_band_hint("angular", self._shown[2])]

    def lifted(self, command: Command) -> Command:
        """A command inside the band is taken to its upper edge, or to 0 if it is on its way down.

        The acceleration limits may spread either over several ticks, so one that has begun goes on.
        """

        def one(wanted: float, last: float, earlier: float, least: float) -> float:
            if not 0.15 * least < abs(wanted) < least:
                return wanted
            is_rising = abs(earlier) < abs(last) < least
            return math.copysign(least, wanted) if is_rising or abs(wanted) >= abs(last) else 0.0

        forward, sideways, turn = map(one, command, self._last, self._earlier, self._least)
        return forward, sideways, turn
