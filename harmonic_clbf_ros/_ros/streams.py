"""The topics that never pause: odometry, TF and the sensors."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan, PointCloud2, Range

from .._mission.pilot import Pilot
from .._mission.settings import NavigatorSettings
from . import cdr
from .inbox import Inbox, PollingNode
from .lockstep import Lockstep
from .plane import Plane

if TYPE_CHECKING:
    from .transforms import Transforms

_MOST_ODOMETRY = 12  # messages read at a time; of more, an even choice that ends with the newest


class Streams:
    """Hands a `Pilot` what has come, or in lockstep a `Lockstep`, which decides when the pilot gets it."""

    def __init__(
        self,
        node: PollingNode,
        settings: NavigatorSettings,
        plane: Plane,
        listener: Pilot | Lockstep,
        transforms: "Transforms | None",
        on_arrival: Callable[[], object] | None = None,
    ) -> None:
        self._plane, self._listener, self._transforms = plane, listener, transforms
        # A best-effort subscription hears both kinds of publisher. A lockstep cannot afford a loss.
        reliability = ReliabilityPolicy.RELIABLE if settings.lockstep else ReliabilityPolicy.BEST_EFFORT

        def inbox(kind: type, topic: str, depth: int) -> Inbox:
            return Inbox(node, kind, topic, QoSProfile(depth=depth, reliability=reliability), on_arrival)

        # The depths leave room for several sensors on one topic.
        self._scans = {topic: inbox(LaserScan, topic, 8) for topic in settings.scan_topics}
        self._clouds = {topic: inbox(PointCloud2, topic, 3) for topic in settings.cloud_topics}
        self._ranges = {topic: inbox(Range, topic, 24) for topic in settings.range_topics}
        self._odometry = inbox(Odometry, settings.odom_topic, 50)

    def poll(self, now: float) -> None:
        """All but the clouds."""
        if self._transforms is not None:
            self._transforms.poll()
        for topic, inbox in self._scans.items():
            for data in inbox.take():
                self._listener.hear_reading(topic, cdr.read_scan(data), now)
        for topic, inbox in self._ranges.items():
            for data in inbox.take():
                self._listener.hear_reading(topic, cdr.read_range(data), now)
        messages = self._odometry.take()
        for data in reversed(messages[:: -1 - len(messages) // (_MOST_ODOMETRY + 1)]):
            self._listener.hear_odometry(cdr.read_odometry(data, self._plane), now)

    def poll_clouds(self, now: float) -> None:
        """Each is megabytes to copy, so call this once the tick's command is out."""
        for topic, inbox in self._clouds.items():
            for data in inbox.take():
                self._listener.hear_reading(topic, cdr.read_cloud(data), now)

    def survey(self) -> None:
        """Follow the publishers' qualities of service."""
        for inbox in self._clouds.values():
            inbox.match_reliability()
