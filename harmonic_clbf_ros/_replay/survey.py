"""The first pass over a bag: what its topics, its sensors and its base are like."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from statistics import median

from .._mission.conventions import LaserConventions, ScanMessage
from .._mission.localisation import Transform
from .._mission.odometry import OdometryHistory
from .._mission.settings import NavigatorSettings
from . import messages
from .bag import Topic
from .calibration import Calibrator
from .frames import Frames
from .response import ResponseLog
from .wiring import Timeline, Wiring

_SAMPLES = 500  # of the newest, from which a median is taken


@dataclass
class Timing:
    """When one topic's messages came. An age is from a message's stamp to its arrival."""

    count: int = 0
    first: float = math.nan
    last: float = math.nan
    longest_gap: float = 0.0
    gap_at: float = 0.0  # s from the bag's start
    periods: deque[float] = field(default_factory=lambda: deque(maxlen=_SAMPLES))
    ages: deque[float] = field(default_factory=lambda: deque(maxlen=_SAMPLES))

    @property
    def rate(self) -> float:
        """The mean, in Hz."""
        return (self.count - 1) / (self.last - self.first) if self.last > self.first else 0.0

    @property
    def period(self) -> float:
        """The median time from one to the next, which a gap does not change."""
        return median(self.periods) if self.periods else 0.0

    @property
    def age(self) -> float:
        """The median; 0 with no stamps."""
        return median(self.ages) if self.ages else 0.0

    def hear(self, now: float, elapsed: float, stamp: float) -> None:
        """Note a message."""
        self.note_silence(now, elapsed)
        self.periods.extend([now - self.last] if self.count else [])
        self.count, self.first, self.last = self.count + 1, self.first if self.count else now, now
        self.ages.extend([now - stamp] if stamp else [])

    def note_silence(self, now: float, elapsed: float) -> None:
        """Nothing has come since the last message."""
        if (gap := now - self.last) > self.longest_gap:
            self.longest_gap, self.gap_at = gap, max(elapsed - gap, 0.0)


@dataclass
class Sensor:
    """One topic's. The last two are of lasers only."""

    frame: str
    conventions: LaserConventions = field(default_factory=LaserConventions)
    calibrator: Calibrator = field(default_factory=Calibrator)


class Survey:
    """Reads the bag when it is made, and tells ``progress`` the seconds that it has come."""

    def __init__(
        self,
        timeline: Timeline,
        wiring: Wiring,
        settings: NavigatorSettings,
        progress: Callable[[float], object],
    ) -> None:
        self.timings = {topic: Timing() for topic in wiring.topics}
        self.sensors: dict[Topic, Sensor] = {}
        self.frames, self.response = Frames(), ResponseLog()
        self.odom_frame = self.child_frame = ""
        self.map_frame = settings.global_frame
        self._odometry, now, elapsed = OdometryHistory(settings), 0.0, 0.0
        for topic, now, elapsed, message in timeline.messages(wiring.topics):
            stamp = messages.stamp_of(message) if hasattr(message, "header") else 0.0
            self.timings[topic].hear(now, elapsed, stamp)
            if topic == wiring.odometry:
                odometry = messages.read_odometry(message)._replace(stamp=stamp or now)
                self._odometry.hear(odometry, now)
                self.odom_frame, self.child_frame = odometry.frame, odometry.child
                if all(map(math.isfinite, odometry.pose)):
                    self.response.hear_odometry(odometry)
                progress(elapsed)
            elif topic == wiring.commands:
                self.response.hear_command(messages.read_twist(message), now)
            elif topic in wiring.transforms:
                self.frames.hear(message, topic.name.endswith("tf_static"))
            elif topic == wiring.map:
                self.map_frame = messages.frame_of(message) or self.map_frame
            elif topic in wiring.sensors:
                sensor = self.sensors.setdefault(topic, Sensor(messages.frame_of(message)))
                reading = messages.read_sensor(topic.kind, message)._replace(stamp=stamp or now)
                if isinstance(reading, ScanMessage) and reading.frame == sensor.frame and self._odometry.last:
                    sensor.conventions.hear(reading, now, self._odometry.last.pose)
                    sensor.calibrator.hear(reading, self._odometry)
        for topic in (wiring.odometry, *wiring.sensors):  # which may have stopped for good
            self.timings[topic].note_silence(now, elapsed)

    def base_frame(self, given: str) -> str:
        """The robot's frame: the one given, unless only odometry's own is in TF."""
        return self.child_frame if given not in self.frames and self.child_frame in self.frames else given

    def mounting(self, topic: Topic, base: str) -> Transform | None:
        """A sensor's, as the node would find it without a parameter."""
        frame = self.sensors[topic].frame
        return (
            Transform((0.0, 0.0, 0.0))
            if frame in ("", base, self.child_frame)
            else self.frames.lookup(base, frame)
        )
