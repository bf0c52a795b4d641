"""TF. Importing this raises ImportError where tf2_ros is not installed."""

from rclpy.node import Node
from rclpy.time import Time
from tf2_ros import Buffer, TransformException, TransformListener

from .._mission.localisation import Transform
from .plane import Plane, axes, seconds


class Transforms:
    """The newest transforms, without ever waiting for one."""

    def __init__(self, node: Node, plane: Plane) -> None:
        self._buffer, self._plane = Buffer(), plane
        self._listener = TransformListener(self._buffer, node)

    def lookup(self, target: str, source: str) -> Transform | None:
        """The pose of ``source`` in ``target``, at the last time for which the whole chain is known."""
        try:
            found = self._buffer.lookup_transform(target, source, Time())
        except TransformException:
            return None
        shift, turn = found.transform.translation, found.transform.rotation
        return Transform(self._plane.read(shift, turn), seconds(found.header.stamp), axes(turn)[1][2] < 0)

    def forget(self) -> None:
        """After the clock has jumped back, what is kept would hide all that comes. Static transforms stay."""
        self._buffer.clear()
