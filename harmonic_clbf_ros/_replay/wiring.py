"""Which of a bag's topics the node would hear, and what its clock would read."""

import posixpath
from collections.abc import Iterator
from itertools import islice
from statistics import median
from typing import Any, NamedTuple

from .._errors import InputError
from .._mission.settings import NavigatorSettings
from .bag import Bag, Topic
from .messages import stamp_of

_TWISTS = ("Twist", "TwistStamped")
_SAME_CLOCK = (
    0.5  # s between odometry's stamps and the recorder's clock, beyond which the two are different clocks
)


class Wiring(NamedTuple):
    """``sensors`` are under the names that the settings have for them, or should have."""

    odometry: Topic
    commands: Topic | None
    sensors: dict[Topic, str]
    transforms: list[Topic]
    map: Topic | None
    amcl: Topic | None
    masks: dict[Topic, str]

    def named(self, kind: str) -> tuple[str, ...]:
        """The sensors of one type of message."""
        return tuple(name for topic, name in self.sensors.items() if topic.kind == kind)

    @property
    def namespace(self) -> str:
        """The innermost that holds the odometry, the commands and the sensors."""
        topics = filter(None, (self.odometry, self.commands, *self.sensors))
        return posixpath.commonpath([posixpath.dirname(f"/{topic.name.strip('/')}") for topic in topics])

    @property
    def topics(self) -> list[Topic]:
        """All that are read."""
        singles = (self.odometry, self.commands, self.map, self.amcl)
        return [*filter(None, singles), *self.sensors, *self.transforms, *self.masks]


def wire(bag: Bag, settings: NavigatorSettings) -> Wiring:
    """Each topic is the one that the settings name, in any namespace; or else the only one of its type."""

    def of_kind(*kinds: str) -> list[Topic]:
        return sorted(
            (topic for topic in bag.topics if topic.kind in kinds), key=lambda topic: -topic.messages
        )

    if not (candidates := of_kind("Odometry")):
        names = ", ".join(topic.name for topic in bag.topics[:8]) + ", …" * (len(bag.topics) > 8)
        raise InputError(f"{bag.path}: the bag has no odometry (nav_msgs/Odometry); its topics are {names}")
    odometry = _named(candidates, settings.odom_topic) or _holding(candidates, "odom") or candidates[0]

    def named(name: str, *kinds: str) -> Topic | None:
        return _named(of_kind(*kinds), name, odometry.name)

    sensors: dict[Topic, str] = {}
    lists = {
        "LaserScan": settings.scan_topics,
        "PointCloud2": settings.cloud_topics,
        "Range": settings.range_topics,
    }
    for kind, names_given in lists.items():
        sensors |= {topic: name for name in names_given if (topic := named(name, kind))}
    lasers = of_kind("LaserScan")
    if len(lasers) == 1 and lasers[0] not in sensors and settings.scan_topics:
        sensors = {lasers[0]: lasers[0].name} | sensors
    commands = named(settings.cmd_vel_topic, *_TWISTS) or _holding(of_kind(*_TWISTS), "cmd")
    masks = {kind: named(f"{kind}_filter_mask", "OccupancyGrid") for kind in ("keepout", "speed")}
    return Wiring(
        odometry,
        commands,
        sensors,
        list(filter(None, (named(name, "TFMessage") for name in ("tf", "tf_static")))),
        named(settings.map_topic, "OccupancyGrid"),
        named("amcl_pose", "PoseWithCovarianceStamped"),
        {topic: kind for kind, topic in masks.items() if topic},
    )


def _named(topics: list[Topic], name: str, beside: str = "") -> Topic | None:
    """The one with a name in the innermost namespace that holds ``beside``, or else in the outermost."""
    end = f"/{name.strip('/')}"
    spaces = {t: f"/{t.name.strip('/')}".removesuffix(end) for t in topics if f"/{t.name}".endswith(end)}
    if not beside:
        return min(spaces, key=lambda topic: len(spaces[topic]), default=None)
    shared = [topic for topic in spaces if f"/{beside.strip('/')}".startswith(f"{spaces[topic]}/")]
    return max(shared, key=lambda topic: len(spaces[topic]), default=None)


def _holding(topics: list[Topic], word: str) -> Topic | None:
    return next((topic for topic in topics if word in topic.name), None)


class Timeline:
    """A bag's messages on the robot's clock.

    That is the recorder's, unless odometry's stamps show another: a simulation's, or another computer's. Time
    then follows those stamps, and ``offset`` tells how far the recorder was ahead of them at the start.
    """

    def __init__(self, bag: Bag, odometry: Topic) -> None:
        self._bag, self._odometry = bag, odometry
        first = [(time, stamp_of(message)) for _, time, message in islice(bag.messages([odometry]), 100)]
        self._first = first[0]
        offset = median([time - stamp for time, stamp in first if stamp] or [0.0])
        (began, began_stamp), (ended, ended_stamp) = first[0], first[-1]
        self._pace = (ended_stamp - began_stamp) / (ended - began) if ended > began else 1.0
        self.offset = offset if abs(offset) > _SAME_CLOCK or (offset and abs(self._pace - 1) > 0.1) else 0.0

    def messages(self, topics: list[Topic]) -> Iterator[tuple[Topic, float, float, Any]]:
        """Each with its time of arrival on the robot's clock, and the seconds since the bag's start."""
        anchor, stamp = self._first
        for topic, time, message in self._bag.messages(topics):
            if self.offset and topic == self._odometry and stamp_of(message):
                anchor, stamp = time, stamp_of(message)
            now = stamp + self._pace * (time - anchor) if self.offset else time
            yield topic, now, time - self._bag.start, message
