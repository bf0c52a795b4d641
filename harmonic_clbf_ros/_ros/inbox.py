"""Subscriptions that the node empties when it is about to use them.

Waking rclpy's executor for a message costs far more than reading it, and one that falls behind serves the
oldest message first, for ever. An inbox wakes nothing, and gives all that has come at once.
"""

from collections.abc import Callable, Iterator
from typing import Any

from rclpy.lifecycle import LifecycleNode
from rclpy.qos import QoSProfile, ReliabilityPolicy

from .topics import no_events


class PollingNode(LifecycleNode):
    """A node that hides some of its subscriptions from the executor."""

    def __init__(self, name: str, **options: Any) -> None:
        self.polled: set[Any] = set()
        super().__init__(name, **options)

    @property
    def subscriptions(self) -> Iterator[Any]:
        return (one for one in super().subscriptions if one not in self.polled)


class Inbox:
    """Messages as bytes. With ``on_arrival`` the executor does watch it, and calls that for each."""

    def __init__(
        self,
        node: PollingNode,
        kind: Any,
        topic: str,
        qos: QoSProfile,
        on_arrival: Callable[[], object] | None = None,
    ) -> None:
        self._node, self._kind, self._topic, self._on_arrival = node, kind, topic, on_arrival
        self._arrived: list[bytes] = []
        self._subscribe(qos)

    def take(self) -> list[bytes]:
        """All that waits, oldest first; but no more than the queue holds, so that a flood cannot keep it."""
        messages, self._arrived = self._arrived, []
        with (handle := self._subscription.handle):
            for _ in range(self._qos.depth):
                if (taken := handle.take_message(self._kind, True)) is None:
                    break
                messages.append(taken[0])
        return messages

    def match_reliability(self) -> None:
        """Be reliable while all publishers are. Best effort loses most messages of several megabytes."""
        offers = self._node.get_publishers_info_by_topic(self._subscription.topic_name)
        reliable = all(one.qos_profile.reliability == ReliabilityPolicy.RELIABLE for one in offers)
        wanted = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        if offers and wanted != self._qos.reliability:
            self._node.destroy_subscription(self._subscription)
            self._node.polled.discard(self._subscription)
            self._subscribe(QoSProfile(depth=self._qos.depth, reliability=wanted))

    def _subscribe(self, qos: QoSProfile) -> None:
        self._qos = qos
        # Fast DDS wakes whoever waits for a subscription's events on each of its messages.
        self._subscription = self._node.create_subscription(
            self._kind, self._topic, self._arrive, qos, raw=True, event_callbacks=no_events()
        )
        if self._on_arrival is None:
            self._node.polled.add(self._subscription)

    def _arrive(self, message: Any) -> None:
        self._arrived.append(message)
        if self._on_arrival is not None:
            self._on_arrival()
