"""TF. Importing this raises ImportError where tf2 is not installed."""

from collections import Counter, deque
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from rclpy.time import Time
from tf2_msgs.msg import TFMessage
from tf2_py import BufferCore, TransformException

from .._geometry.plane import Pose
from .._mission.localisation import Transform, chain_between
from .cdr import read_links
from .inbox import Inbox, PollingNode
from .plane import Plane, header, seconds

_DEPTH = 500  # messages: half a second of a very busy `/tf`


class Transforms:
    """The newest transforms, without ever waiting for one.

    A message is only skimmed for its frames. tf2 is given it if it is still the newest for a frame when a
    lookup passes through that frame, so a robot's arm and wheels cost next to nothing.
    """

    def __init__(self, node: PollingNode, plane: Plane) -> None:
        self._node, self._buffer, self._plane = node, BufferCore(), plane
        latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self._static = Inbox(node, TFMessage, "/tf_static", latched)
        # A reliable subscription would hold back the newest until one that was lost has been sent again.
        lossy = QoSProfile(depth=_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._moving = Inbox(node, TFMessage, "/tf", lossy)
        self._parents: dict[str, str] = {}
        self._unread: dict[str, bytes] = {}  # by child
        self._versions: Counter[str] = Counter()
        self._found: dict[tuple[str, str], tuple[list[int], Transform | None]] = {}
        self._publisher: Any = None
        self._sent: deque[tuple[float, str, str]] = deque(maxlen=50)

    def poll(self) -> None:
        """Take in what has come."""
        for data in self._static.take():
            for one in deserialize_message(data, TFMessage).transforms:
                self._buffer.set_transform_static(one, "tf_static")
            for _, parent, child in read_links(data):
                self._parents[child] = parent
                self._versions[child] += 1
        for data in self._moving.take():
            for link in read_links(data):
                if link not in self._sent:
                    _, self._parents[link[2]], child = link
                    self._unread[child] = data

    def lookup(self, target: str, source: str) -> Transform | None:
        """The pose of ``source`` in ``target``, at the last time for which the whole chain is known."""
        if (chains := chain_between(self._parents, target, source)) is None:
            return None
        links = [*chains[0], *chains[1]]
        for child in links:
            if child in self._unread:
                self._read(self._unread[child])
        versions = [self._versions[child] for child in links]
        known = self._found.get((target, source))
        if known is None or known[0] != versions:
            known = self._found[target, source] = (versions, self._ask(target, source))
        return known[1]

    def stand_in(self, parent: str, child: str, pose: Pose, stamp: float) -> None:
        """Publish a transform for other nodes' sake, unless somebody else has given ``child`` a parent."""
        if child in self._parents:
            return
        self._publisher = self._publisher or self._node.create_publisher(TFMessage, "/tf", 10)
        message = TransformStamped(header=header(stamp, parent), child_frame_id=child)
        placed = self._plane.pose(*pose)
        shift, at = message.transform.translation, placed.position
        shift.x, shift.y, shift.z, message.transform.rotation = at.x, at.y, at.z, placed.orientation
        self._sent.append((seconds(message.header.stamp), parent, child))
        self._publisher.publish(TFMessage(transforms=[message]))

    def forget(self) -> None:
        """After the clock has jumped back, what is kept would hide all that comes. Static transforms stay."""
        self._buffer.clear()
        self._unread.clear()
        self._found.clear()

    def _read(self, data: bytes) -> None:
        for one, (_, _, child) in zip(
            deserialize_message(data, TFMessage).transforms, read_links(data), strict=True
        ):
            self._buffer.set_transform(one, "tf")
            self._versions[child] += 1
            if self._unread.get(child) is data:
                del self._unread[child]

    def _ask(self, target: str, source: str) -> Transform | None:
        try:
            found = self._buffer.lookup_transform_core(target, source, Time())
        except TransformException:
            return None
        at, q = found.transform.translation, found.transform.rotation
        in_space = (at.x, at.y, at.z, q.x, q.y, q.z, q.w)
        upside_down = q.x * q.x + q.y * q.y > 0.5
        return Transform(self._plane.project(*in_space), seconds(found.header.stamp), upside_down, in_space)
