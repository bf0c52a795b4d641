"""What a node is doing, on `/diagnostics` and in its log."""

import re
import time

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from .plane import header

TOPIC = "/diagnostics"


class Reporter:
    """Publishes each change at once, and repeats itself twice a second."""

    def __init__(self, node: Node) -> None:
        self._node, self._publisher = node, node.create_publisher(DiagnosticArray, TOPIC, 10)
        self._summary, self._gist, self._due = "", "", 0.0

    def report(self, t: float, summary: str, level: int, values: dict[str, str], force: bool = False) -> None:
        """``level`` is 0 for fine, 1 for a warning and 2 for an error."""
        # A figure that counts up is no news.
        gist = self._gist if summary == self._summary else re.sub(r"[-\d.]+", "", summary)
        self._summary = summary
        if gist != self._gist:
            if level:  # rclpy ties a severity to each line of code that logs
                self._node.get_logger().warning(summary)
            else:
                self._node.get_logger().info(summary)
        elif not force and time.monotonic() < self._due:
            return
        self._gist, self._due = gist, time.monotonic() + 0.5
        if not (force or self._publisher.get_subscription_count()):
            return
        status = DiagnosticStatus(
            level=(DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR)[level],
            name=self._node.get_fully_qualified_name(),
            message=summary,
            hardware_id=self._node.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        self._publisher.publish(DiagnosticArray(header=header(t), status=[status]))
