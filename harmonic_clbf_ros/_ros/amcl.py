"""Helping AMCL when it is lost: with the robot's own pose if that is sure, and else with another look."""

import math
from typing import Any

from geometry_msgs.msg import PoseWithCovarianceStamped
from rclpy.node import Node
from std_srvs.srv import Empty

from .._mission.pilot import Pilot
from .plane import Plane, header

_PAUSE = 3.0  # s that it has to take a pose up
_VARIANCES = {0: 0.05**2, 7: 0.05**2, 35: 0.03**2}  # of x, y and yaw, by their places in the covariance


class Amcl:
    """Does nothing where no AMCL runs. Only if it ``corrects`` does it publish on `initialpose`."""

    def __init__(self, node: Node, pilot: Pilot, plane: Plane, corrects: bool) -> None:
        self._node, self._pilot, self._plane, self._corrects = node, pilot, plane, corrects
        self._client: Any = node.create_client(Empty, "request_nomotion_update")
        self._asked: Any = None
        self._publisher: Any = None
        self._told_at = -math.inf

    def update(self, now: float) -> None:
        """A few times a second."""
        if not self._client.service_is_ready():
            return
        if self._corrects and self._publisher is None:
            self._publisher = self._node.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        if self._corrects and self._pilot.active and not 0 <= now - self._told_at < _PAUSE:
            self._tell(now)
        if self._pilot.wants_better_pose:  # it looks at a scan only after a move, and a lost robot stands
            if self._asked is not None and not self._asked.done():
                self._client.remove_pending_request(self._asked)
            self._asked = self._client.call_async(Empty.Request())

    def _tell(self, now: float) -> None:
        if (found := self._pilot.better_pose()) is None:
            return
        stamp, pose = found
        message = PoseWithCovarianceStamped(header=header(stamp, self._pilot.localiser.frame))
        message.pose.pose, self._told_at = self._plane.pose(*pose), now
        for place, variance in _VARIANCES.items():
            message.pose.covariance[place] = variance
        self._pilot.localiser.expect_echo(pose)
        self._publisher.publish(message)
        self._node.get_logger().warning(
            "AMCL's pose does not fit the scans; giving it ({:.2f}, {:.2f}, {:.2f}), which does".format(*pose)
        )
