"""`/clock`, read when the time is asked. Gazebo may send it at 1 kHz, which would keep an executor busy."""

import math

from rclpy.qos import QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock

from .cdr import read_clock
from .inbox import Inbox, PollingNode
from .plane import header


class SimulatedClock:
    """Takes the topic over from a node that is on simulated time. Ticks fall due once in each ``period``."""

    def __init__(self, node: PollingNode, period: float) -> None:
        topic = node.resolve_topic_name("/clock")
        (theirs,) = (one for one in node.subscriptions if one.topic_name == topic)
        self._tell_rclpy = theirs.callback
        node.destroy_subscription(theirs)
        newest = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._inbox = Inbox(node, Clock, "/clock", newest)
        self._period, self._now, self._ticks = period, 0.0, 0

    def now(self) -> float:
        """In seconds; 0 until a time has come."""
        for data in self._inbox.take():
            self._now = read_clock(data)
        return self._now

    def tick_is_due(self) -> bool:
        """Has another period begun since the last call, also by a jump back."""
        before, self._ticks = self._ticks, math.floor(self.now() / self._period + 1e-6)
        return self._ticks != before

    def pass_on(self) -> None:
        """Set the node's own clock, by which the results of actions expire."""
        self._tell_rclpy(Clock(clock=header(self._now).stamp))
