"""The heartbeat by which Nav2's lifecycle manager knows that a server lives."""

import threading
import time
import uuid

from bond.msg import Status
from rclpy.node import Node

from ..plane import header

_PERIOD = 0.1  # s
_HUNG = 20.0  # s without a word from the node's loop, after which it is no longer vouched for


class Bond:
    """It beats in a thread of its own, so that one long callback is not taken for the node's death.

    Each time that the node is active is a bond of its own.
    """

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(Status, "bond", 5)
        self._status = Status(id=node.get_name(), heartbeat_timeout=4.0, heartbeat_period=_PERIOD)
        self._told = (False, 0.0, time.monotonic())  # is it active, the node's time, and the wall's
        self._ending = threading.Event()
        self._thread = threading.Thread(target=self._run, name="bond", daemon=True)
        self._thread.start()

    def tell(self, active: bool, now: float) -> None:
        """From the node's loop, several times a second."""
        self._told = (active, now, time.monotonic())

    def close(self) -> None:
        """Before the node is destroyed."""
        self._ending.set()
        self._thread.join()

    def _run(self) -> None:
        status = self._status
        while not self._ending.wait(_PERIOD):
            active, now, when = self._told
            if time.monotonic() - when > _HUNG or not self._publisher.get_subscription_count():
                continue
            if active and not status.active:
                status.instance_id = str(uuid.uuid4())
            if active or status.active:  # once the node is no longer active, it says so once
                status.header, status.active = header(now), active
                self._publisher.publish(status)
