"""The second pass over a bag: the node's own `Pilot`, beside whatever drove the robot."""

import heapq
import math
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from .._config import Config
from .._errors import HarmonicError
from .._geometry.grid import Grid
from .._geometry.plane import Pose
from .._mission.pilot import Pilot
from .._mission.settings import NavigatorSettings
from .._reasons.driving import Driving
from .._reasons.why import Reason
from .._robots.drive import REST, Twist
from . import messages
from .bag import Topic
from .frames import Frames
from .trace import Trace
from .wiring import Timeline, Wiring

_SILENCE = 0.5  # s after which a command holds only if the robot is seen to drive on
_PAUSE = 5.0  # s with no message at all, which are skipped
_START = 1.0  # s, at most, in which it waits for the first message of each sensor
_MAP_PERIOD = 10.0  # s between the maps that are taken from SLAM
_SLIGHT = (0.02, 0.02, 0.05)  # m/s and rad/s that are no motion, and no change of a command
_KEPT = 10  # of the longest interventions


@dataclass(order=True)
class Intervention:
    """A stretch in which the gate would have changed the command. ``start`` is in s from the bag's start."""

    duration: float
    start: float
    pose: Pose | None
    code: str
    text: str


class Shadow:
    """It is given each recorded command to guard, and is then told that the base got that very command."""

    def __init__(
        self, config: Config, settings: NavigatorSettings, frames: Frames, wiring: Wiring, trace: Trace
    ) -> None:
        self.pilot = Pilot(config, settings, frames.lookup)
        self.moving = 0  # ticks
        self.held: Counter[str] = Counter()  # ticks, by the reason's code
        self.reasons: dict[str, Reason] = {}  # the first of each code
        self.warnings: dict[str, Reason] = {}  # likewise, of what did not hold it back
        self._frames, self._wiring, self._trace = frames, wiring, trace
        self._period, self._mapped = 1 / config.controller_frequency, -math.inf
        self._command, self._commanded = REST, -math.inf
        self._longest: list[Intervention] = []
        self._open: Intervention | None = None

    @property
    def interventions(self) -> list[Intervention]:
        """The longest, in the order of time."""
        return sorted(self._longest, key=lambda one: one.start)

    def run(self, timeline: Timeline, grid: Grid | None, progress: Callable[[float], object]) -> None:
        """A ``grid`` takes the place of the bag's own map."""
        wiring, due, heard = self._wiring, math.nan, -math.inf
        if grid is not None:
            self.pilot.set_map(grid, "")
        unheard = {wiring.odometry, *wiring.sensors}
        for topic, now, elapsed, message in timeline.messages(wiring.topics):
            if not -_START < now - due < _PAUSE or (unheard and elapsed < _START):
                due = heard = now
            while due < now - 1e-4:  # so that all that is recorded at one instant comes before its tick
                self._tick(max(due, heard), elapsed - (now - due))
                due += self._period
            unheard.discard(topic)
            heard = now = max(now, heard)
            if topic != wiring.map or grid is None:
                self._hear(topic, message, now)
            progress(elapsed)
        self._close()

    def _hear(self, topic: Topic, message: Any, now: float) -> None:
        pilot, wiring = self.pilot, self._wiring
        if topic == wiring.odometry:
            pilot.hear_odometry(messages.read_odometry(message), now)
        elif topic == wiring.commands:
            self._command, self._commanded = messages.read_twist(message), now
        elif topic in wiring.sensors:
            pilot.hear_reading(wiring.sensors[topic], messages.read_sensor(topic.kind, message), now)
        elif topic in wiring.transforms:
            self._frames.hear(message, topic.name.endswith("tf_static"))
        elif topic == wiring.amcl:
            if all(map(math.isfinite, pose := messages.read_pose(message.pose.pose))):
                pilot.localiser.hear_amcl(messages.frame_of(message), pose, messages.stamp_of(message))
        elif topic in wiring.masks or not 0 <= now - self._mapped < _MAP_PERIOD:
            with suppress(HarmonicError):  # as in the node, the last good one stays
                grid, frame = messages.read_grid(message), messages.frame_of(message)
                if topic in wiring.masks:
                    pilot.zones.hear_mask(wiring.masks[topic], grid, frame)
                else:
                    pilot.set_map(grid, frame)
                    self._mapped = now

    def _recorded(self, now: float) -> Twist:
        """The command in force. Some bases stop when commands cease, and others hold the last."""
        odometry = self.pilot.localiser.odometry.last
        measured = REST if odometry is None else odometry.velocity
        if self._wiring.commands is None:
            return measured if _differ(measured, REST) else REST
        holds = now - self._commanded < _SILENCE or _differ(measured, REST)
        return self._command if holds and abs(sum(self._command)) < 1e6 else REST

    def _tick(self, now: float, elapsed: float) -> None:
        pilot, recorded = self.pilot, self._recorded(now)
        sent = pilot.shadow(recorded, now)
        in_motion = _differ(recorded, REST)
        held = in_motion and _differ(recorded, sent)
        self.moving += in_motion
        if warning := pilot.navigator.warning:
            self.warnings.setdefault(warning.code, warning)
        if held:
            reason = pilot.trouble or pilot.navigator.reason
            reason = reason if reason and reason != warning else Driving.OVER_LIMIT()
            self.held[reason.code] += 1
            self.reasons.setdefault(reason.code, reason)
            if self._open is None or self._open.code != reason.code:
                self._close()
                self._open = Intervention(0.0, elapsed, pilot.pose, reason.code, str(reason))
            self._open.duration = elapsed + self._period - self._open.start
        elif self._open is not None and elapsed > self._open.start + self._open.duration + _SILENCE:
            self._close()
        self._trace.note(pilot, elapsed, held)

    def _close(self) -> None:
        if self._open is not None:
            self._longest, self._open = heapq.nlargest(_KEPT, [*self._longest, self._open]), None


def _differ(a: Twist, b: tuple[float, ...]) -> bool:
    return any(abs(x - y) > slight + 0.05 * abs(y) for x, y, slight in zip(a, b, _SLIGHT, strict=True))
