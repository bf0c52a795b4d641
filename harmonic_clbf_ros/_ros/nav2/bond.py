"""The heartbeat by which Nav2's lifecycle manager knows that a server lives."""

import threading
import time
import uuid

from bond.msg import Status
from rclpy.node import Node

from ..plane import header

_PERIOD = 0.1  # s
_PARTING = 0.03  # s for the manager to take in the end of a bond
_HUNG = 20.0  # s without a word from the node's loop, after which it is no longer vouched for


class Bond:
    """It beats in a thread of its own, so that one long callback is not taken for the node's death.

    Each time that the node is active is a bond of its own.
    """

    def __init__(self, node: Node) -> None:
        self._publisher = node.create_publisher(Status, "bond", 5)
        self._status = Status(id=node.get_name(), heartbeat_timeout=4.0, heartbeat_period=_PERIOD)
        self._told = (False, 0.0, time.monotonic())  # is it active, the node's time, and the wall's
        self._ending, self._beating = threading.Event(), threading.Lock()
        self._thread = threading.Thread(target=self._run, name="bond", daemon=True)
        self._thread.start()

    def tell(self, active: bool, now: float) -> None:
        """From the node's loop, several times a second."""
        self._told = (active, now, time.monotonic())

    def end(self, now: float) -> None:
        """Break the bond before the node answers that it is inactive, as Nav2's own servers do.

        On that answer the manager frees its end of the bond, and a message that comes just then can crash it.
        """
        self.tell(False, now)
        if self._beat():
            time.sleep(_PARTING)

    def close(self) -> None:
        """Before the node is destroyed."""
        self._ending.set()
        self._thread.join()

    def _run(self) -> None:
        while not self._ending.wait(_PERIOD):
            self._beat()

    def _beat(self) -> bool:
        """Returns whether there was anything to say. Once the node is no longer active, it says so once."""
        with self._beating:
            status, (active, now, when) = self._status, self._told
            is_heard = time.monotonic() - when <= _HUNG and self._publisher.get_subscription_count()
            if not (is_heard and (active or status.active)):
                return False
            if not status.active:
                status.instance_id = str(uuid.uuid4())
            status.header, status.active = header(now), active
            self._publisher.publish(status)
            return True
