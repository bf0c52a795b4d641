"""Qualities of service, and the topics that take more than one line."""

from collections.abc import Callable
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped, Vector3, Wrench, WrenchStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from .._navigation.mission_pilot import Command

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def subscribe_either(node: Node, kind: Any, topic: str, callback: Callable[[Any], object]) -> None:
    """Hear volatile and transient-local publishers alike.

    That takes a subscription for each. A transient-local publisher reaches both, so the twin is dropped.
    """
    unpaired: list[tuple[bool, Any]] = []

    def hear(latched: bool, message: Any) -> None:
        if not (unpaired and unpaired.pop() == (not latched, message)):
            unpaired.append((latched, message))
            callback(message)

    silent = SubscriptionEventCallbacks(use_default_callbacks=False)  # else it warns of each volatile one
    node.create_subscription(
        kind, topic, lambda message: hear(True, message), LATCHED, event_callbacks=silent
    )
    node.create_subscription(kind, topic, lambda message: hear(False, message), 1)


class CommandTopic:
    """`wrench` for the quadrotor; else `cmd_vel`, as Twist or TwistStamped."""

    def __init__(self, flies: bool, stamped: bool) -> None:
        self.name = "wrench" if flies else "cmd_vel"
        self.kind: Any = WrenchStamped if flies else TwistStamped if stamped else Twist

    def message(self, command: Command, header: Header) -> Any:
        """(v, ω), or (F, M) with M as minus the torque about y."""
        first, second = command
        if self.kind is WrenchStamped:
            wrench = Wrench(force=Vector3(z=first), torque=Vector3(y=-second))
            return WrenchStamped(header=header, wrench=wrench)
        twist = Twist(linear=Vector3(x=first), angular=Vector3(z=second))
        return twist if self.kind is Twist else TwistStamped(header=header, twist=twist)

    def read(self, message: Any) -> Command:
        """The inverse of `message`."""
        if self.kind is WrenchStamped:
            return message.wrench.force.z, -message.wrench.torque.y
        twist = message if self.kind is Twist else message.twist
        return twist.linear.x, twist.angular.z

    def mismatch(self, peers: list[Any]) -> str:
        """A warning, if one of the endpoints ``peers`` has the other of Twist and TwistStamped."""
        other = "TwistStamped" if self.kind is Twist else "Twist"
        if self.name != "cmd_vel" or all(peer.topic_type != f"geometry_msgs/msg/{other}" for peer in peers):
            return ""
        return (
            f"cmd_vel is {self.kind.__name__} here but {other} at the other end: "
            f"set enable_stamped_cmd_vel to {str(self.kind is Twist).lower()}"
        )
