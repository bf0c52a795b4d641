"""The topics of commands: those that the base is sent, and those of somebody else who drives."""

from collections.abc import Callable
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from .._errors import InputError
from .._mission.pilot import Command, Pilot
from .._mission.settings import NavigatorSettings
from .._reasons.why import FINE, Reason
from .arguments import is_at_least
from .plane import header
from .topics import CommandTopic


class Commands:
    """As Nav2's planner server alone it publishes none, since the base then belongs to Nav2's controller."""

    def __init__(self, node: Node, pilot: Pilot, settings: NavigatorSettings) -> None:
        self._node, self._pilot, self._settings = node, pilot, settings
        self._topic = CommandTopic(pilot.flies, settings.enable_stamped_cmd_vel)
        self._twists = self._steerings = self._docking = None
        self._is_docking = False
        self._inputs: list[tuple[str, CommandTopic]] = []
        if settings.nav2_role == "planner" and not settings.driver_topics:
            return
        name = self._topic.name if pilot.flies else settings.cmd_vel_topic
        self._twists = node.create_publisher(self._topic.kind, name, 1)
        if settings.docking_out_topic:
            self._docking = node.create_publisher(self._topic.kind, settings.docking_out_topic, 1)
        if settings.ackermann_topic:
            try:
                from ackermann_msgs.msg import AckermannDriveStamped
            except ImportError:
                raise InputError(
                    "ackermann_topic needs ackermann_msgs: apt install ros-$ROS_DISTRO-ackermann-msgs"
                ) from None
            self._steerings = node.create_publisher(AckermannDriveStamped, settings.ackermann_topic, 1)

    def listen(self, topic: str, take: Callable[[Any], None]) -> None:
        """Subscribe to one of the settings' `driver_topics`."""
        node, settings = self._node, self._settings
        names = ("behavior_topic", "docking_topic", "teleop_topic")
        setting = next(name for name in names if getattr(settings, name) == topic)
        if self._twists is not None and node.resolve_topic_name(topic) == self._twists.topic_name:
            raise InputError(f"{setting} must not be {self._twists.topic_name}, which the node publishes")
        # Before Jazzy, Nav2's servers send only Twist, whatever the base takes.
        can_stamp = setting == "teleop_topic" or is_at_least("jazzy")
        theirs = CommandTopic(False, settings.enable_stamped_cmd_vel and can_stamp)
        either = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(theirs.kind, topic, take, either)
        self._inputs.append((topic, theirs))

    def send(self, command: Command, now: float) -> None:
        """Publish a command."""
        stamp = header(now, self._settings.robot_base_frame)
        # The last stops take docking's way too, since a collision monitor that has stood a while drops zeros.
        self._is_docking = self._pilot.docking or (self._is_docking and not any(command))
        if (publisher := (self._is_docking and self._docking) or self._twists) is not None:
            publisher.publish(self._topic.message(command, stamp))
        if self._steerings is not None:
            message = self._steerings.msg_type(header=stamp)
            message.drive.speed = round(command[0], 5)  # a twist must creep to steer, and this need not
            message.drive.steering_angle = self._pilot.steering
            self._steerings.publish(message)

    def flush(self) -> None:
        """Give the last command time to arrive."""
        for publisher in filter(None, (self._twists, self._steerings, self._docking)):
            publisher.wait_for_all_acked(Duration(seconds=0.2))

    def mismatch(self) -> Reason:
        """A warning, if the other end of a topic has the other of Twist and TwistStamped."""
        node, found = self._node, FINE
        if self._twists is not None:
            found = self._topic.mismatch(node.get_subscriptions_info_by_topic(self._twists.topic_name))
        for topic, theirs in self._inputs:
            peers = node.get_publishers_info_by_topic(node.resolve_topic_name(topic))
            found = found or theirs.mismatch(peers, topic)
        return found
