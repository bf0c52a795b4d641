"""Qualities of service, and the topics that take more than one line."""

from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped, Vector3, Wrench, WrenchStamped
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from std_msgs.msg import Header

from .._mission.pilot import Command
from .._reasons.node import NodeReason
from .._reasons.why import FINE, Reason

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks  # type: ignore[no-redef]

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def no_events() -> SubscriptionEventCallbacks:
    """For a subscription that is not to warn of publishers whose quality of service it cannot hear."""
    return SubscriptionEventCallbacks(use_default_callbacks=False)


class EitherDurability:
    """Hears volatile and transient-local publishers alike.

    A volatile subscription misses what was published before it came. A transient-local one is added only once
    such a publisher is seen, since each volatile publisher would warn of it. Twins are dropped.
    """

    def __init__(self, node: Node, kind: Any, topic: str, callback: Callable[[Any], object]) -> None:
        self._node, self._kind, self._topic, self._callback = node, kind, topic, callback
        self.name = node.create_subscription(kind, topic, partial(self._hear, False), 1).topic_name
        self._latched = False
        self._last: tuple[bool, Any] | None = None

    def survey(self) -> None:
        """Look for a transient-local publisher."""
        if not self._latched and any(
            publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
            for publisher in self._node.get_publishers_info_by_topic(self.name)
        ):
            self._latched, callback = True, partial(self._hear, True)
            silent = no_events()  # about volatile publishers
            self._node.create_subscription(self._kind, self._topic, callback, LATCHED, event_callbacks=silent)

    def _hear(self, latched: bool, message: Any) -> None:
        is_twin = self._last == (not latched, message)
        self._last = None if is_twin else (latched, message)
        if not is_twin:
            self._callback(message)


def read_twist(message: Any) -> tuple[float, float, float]:
    """(v_x, v_y, ω) of a Twist or a TwistStamped."""
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.linear.y, twist.angular.z


class CommandTopic:
    """`wrench` for the quadrotor; else `cmd_vel`, as Twist or TwistStamped."""

    def __init__(self, flies: bool, stamped: bool) -> None:
        self.name = "wrench" if flies else "cmd_vel"
        self.kind: Any = WrenchStamped if flies else TwistStamped if stamped else Twist
        self._stamped = TwistStamped()  # making a message costs as much as sending it

    def message(self, command: Command, header: Header) -> Any:
        """(v_x, v_y, ω), or (F, M) with M as minus the torque about y. It holds until the next call."""
        if self.kind is WrenchStamped:
            wrench = Wrench(force=Vector3(z=command[0]), torque=Vector3(y=-command[1]))
            return WrenchStamped(header=header, wrench=wrench)
        self._stamped.header, twist = header, self._stamped.twist
        twist.linear.x, twist.linear.y, twist.angular.z = command
        return twist if self.kind is Twist else self._stamped

    def read(self, message: Any) -> Command:
        """The inverse of `message`."""
        if self.kind is WrenchStamped:
            return message.wrench.force.z, -message.wrench.torque.y
        return read_twist(message)

    def mismatch(self, peers: list[Any], topic: str = "cmd_vel") -> Reason:
        """A warning, if one of the endpoints ``peers`` has the other of Twist and TwistStamped."""
        other = "TwistStamped" if self.kind is Twist else "Twist"
        if self.name != "cmd_vel" or all(peer.topic_type != f"geometry_msgs/msg/{other}" for peer in peers):
            return FINE
        value = str(self.kind is Twist).lower()
        return NodeReason.WRONG_TWIST_TYPE(topic=topic, ours=self.kind.__name__, theirs=other, value=value)
