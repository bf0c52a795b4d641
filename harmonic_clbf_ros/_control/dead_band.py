"""Motors that ignore small commands."""

import math
from dataclasses import dataclass

from .._geometry.plane import Pose, between, compose
from .._perception.base.motion import Motion
from .._reasons.hints import dead_band_hint
from .._reasons.why import Reason
from .._robots.drive import REST, Command

_NOTICED = (0.025, 0.025, 0.06)  # m, m and rad: commanded, and well above the noise of a smoothed pose
MOST_IGNORED = 0.5  # of the top speed; a base that ignores more is held, as by its emergency stop
_ABOVE = 1.25  # times a command that was ignored is tried next
_NO_SPELL = 0.0, 0.0, 0.0, 0.0  # of commands one way: how long, how far asked and moved, and the largest


@dataclass
class _Axis:
    spell: tuple[float, float, float, float] = _NO_SPELL
    least: float = 0.0  # that is sent
    ignored: float = 0.0  # the last command that was, while no larger one has been obeyed
    found: float = 0.0  # the largest after which one was, on this trip
    found_before: float = 0.0

    @property
    def band(self) -> float:
        """What two trips agree on."""
        return min(self.found, self.found_before)

    def restart(self) -> None:
        if not self.band:
            self.found_before, self.found = max(self.found, self.found_before), 0.0
            self.least = self.ignored = 0.0

    def note_obeyed(self, command: float, peak: float) -> None:
        if _ABOVE * command <= self.least:
            self.least = 0.0
        self.found, self.ignored = max(self.found, self.ignored), 0.0
        if peak <= max(self.found, self.found_before):
            self.found = self.found_before = 0.0


class DeadBand:
    """Learns the least command on each axis that moves the base, and lifts smaller ones to it.

    A base that stalls for a moment looks the same. So what a trip has learnt is forgotten at its end, and is
    only named and kept once another trip has found it too, with nothing smaller obeyed in between.
    """

    def __init__(self) -> None:
        self._axes = _Axis(), _Axis(), _Axis()
        self._pose: Pose | None = None
        self._last = self._earlier = REST  # the two newest commands

    def restart(self) -> None:
        """A trip begins."""
        for axis in self._axes:
            axis.restart()

    def watch(self, pose: Pose, shift: Pose, motion: Motion) -> None:
        """Once a tick. The pose has been corrected by ``shift``, which is no motion."""
        step, self._pose = between(compose(shift, self._pose) if self._pose else pose, pose), pose
        self._earlier, self._last = self._last, motion.last
        for k, axis in enumerate(self._axes[: 2 if motion.drive.wheelbase else 3]):
            sent, (time, asked, moved, peak) = motion.last[k], axis.spell
            axis.spell = _NO_SPELL
            if sent * asked < 0 or sent == 0:
                continue
            time, peak = time + motion.tick, max(peak, abs(sent))
            asked, moved = asked + sent * motion.tick * (time > motion.lag), moved + step[k]
            if abs(asked) <= _NOTICED[k] or time <= motion.lag + 0.4:
                axis.spell = time, asked, moved, peak
                continue
            mean = abs(asked) / (time - motion.lag)
            if abs(moved) >= 0.2 * abs(asked):
                axis.note_obeyed(max(mean, abs(sent)), peak)
            elif _ABOVE * max(mean, axis.least) <= MOST_IGNORED * motion.drive.top[k]:
                axis.least, axis.ignored = _ABOVE * max(mean, axis.least), mean
            else:
                for each in self._axes:
                    each.least = each.ignored = 0.0

    def hints(self) -> list[Reason]:
        """What it has learnt, in words."""
        forward, sideways, turn = (axis.band for axis in self._axes)
        return [dead_band_hint("linear", max(forward, sideways)), dead_band_hint("angular", turn)]

    def lifted(self, command: Command) -> Command:
        """A command inside the band is taken to its upper edge, or to 0 if it is on its way down.

        The acceleration limits may spread either over several ticks, so one that has begun goes on.
        """

        def one(wanted: float, last: float, earlier: float, least: float) -> float:
            if not 0.15 * least < abs(wanted) < least:
                return wanted
            is_rising = abs(earlier) < abs(last) < least
            return math.copysign(least, wanted) if is_rising or abs(wanted) >= abs(last) else 0.0

        least = (axis.least for axis in self._axes)
        forward, sideways, turn = map(one, command, self._last, self._earlier, least)
        return forward, sideways, turn
