"""The heartbeat by which Nav2's lifecycle manager knows that a server lives."""

import uuid

from bond.msg import Status
from rclpy.node import Node

from ..plane import header


class Bond:
    """Call `beat` ten times a second. Each time that the node is active is a bond of its own."""

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(Status, "bond", 5)
        self._status = Status(id=node.get_name(), heartbeat_timeout=4.0, heartbeat_period=0.1)

    def beat(self, active: bool, now: float) -> None:
        """Once the node is no longer active, it says so once."""
        status = self._status
        if active and not status.active:
            status.instance_id = str(uuid.uuid4())
        if (active or status.active) and self._publisher.get_subscription_count():
            status.header, status.active = header(now), active
            self._publisher.publish(status)
