"""Asking AMCL for a better pose. It looks at a scan only after a move, and a lost robot stands."""

from typing import Any

from rclpy.node import Node
from std_srvs.srv import Empty


class AmclUpdates:
    """Does nothing where no AMCL runs."""

    def __init__(self, node: Node) -> None:
        self._client: Any = node.create_client(Empty, "request_nomotion_update")
        self._asked: Any = None

    def request(self) -> None:
        """Have it weigh its particles against the next scan."""
        if self._asked is not None and not self._asked.done():
            self._client.remove_pending_request(self._asked)
        self._asked = self._client.call_async(Empty.Request()) if self._client.service_is_ready() else None
