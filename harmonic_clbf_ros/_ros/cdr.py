"""The busy topics, read straight from their bytes.

rclpy builds a Python object for each part of a message, which costs ten times as much, and copies a cloud
twice over. What is read here has not changed since ROS 2 began. Every middleware sends it in OMG's CDR.
"""

import struct
from functools import lru_cache
from typing import Any

import numpy as np

from .._errors import InputError
from .._mission.conventions import ScanMessage
from .._mission.odometry import Odometry
from .._mission.ranges import RangeMessage
from .._mission.sensors import CloudMessage
from .._perception.sensors.cloud import Layout
from .plane import Plane, frame_name

_START = 4  # the bytes that name the encoding, from whose end all is aligned
_COVARIANCE = 36 * 8


class _Reader:
    def __init__(self, data: bytes) -> None:
        if data[:2] not in (b"\0\0", b"\0\1"):
            raise InputError(f"the middleware's encoding {data[:2].hex()} is not plain CDR")
        self._data, self._at, self.order = data, _START, "<" if data[1] else ">"

    def numbers(self, code: str, count: int = 1) -> tuple[Any, ...]:
        layout, size = _layout(self.order, code, count)
        start = self._at + (_START - self._at) % size
        self._at = start + layout.size
        return layout.unpack_from(self._data, start)

    def block(self, size: int = 1) -> memoryview:
        """A sequence of items of at most four bytes."""
        start = self.skip(size * self.numbers("I")[0])
        return memoryview(self._data)[start : self._at]

    def skip(self, size: int) -> int:
        self._at += size
        return self._at - size

    def text(self) -> str:
        return str(self.block()[:-1], "utf-8", "replace")

    def time(self) -> float:
        seconds, nanoseconds = self.numbers("i", 2)
        return seconds + nanoseconds / 1e9

    def header(self) -> tuple[float, str]:
        return self.time(), frame_name(self.text())


@lru_cache
def _layout(order: str, code: str, count: int) -> tuple[struct.Struct, int]:
    return struct.Struct(f"{order}{count}{code}"), struct.calcsize(order + code)


def read_odometry(data: bytes, plane: Plane) -> Odometry:
    """A nav_msgs/Odometry, finite or not. Its twist is in the child's frame."""
    reader = _Reader(data)
    (stamp, frame), child = reader.header(), frame_name(reader.text())
    pose = plane.project(*reader.numbers("d", 7))
    reader.skip(_COVARIANCE)
    return Odometry(stamp, frame, child, pose, plane.project_velocity(*reader.numbers("d", 6)))


def read_scan(data: bytes) -> ScanMessage:
    """A sensor_msgs/LaserScan."""
    reader = _Reader(data)
    stamp, frame = reader.header()
    angle_min, _, increment, time_increment, scan_time, range_min, range_max = reader.numbers("f", 7)
    ranges = np.frombuffer(reader.block(4), reader.order + "f4")
    return ScanMessage(
        stamp, frame, angle_min, increment, time_increment, scan_time, range_min, range_max, ranges
    )


def read_cloud(data: bytes) -> CloudMessage:
    """A sensor_msgs/PointCloud2, whose points stay where they are."""
    reader = _Reader(data)
    stamp, frame = reader.header()
    height, width, count = reader.numbers("I", 3)
    fields = {}
    for _ in range(count):
        name = reader.text()
        fields[name] = (*reader.numbers("I"), *reader.numbers("B"))
        reader.numbers("I")
    (is_bigendian,), (point_step, row_step) = reader.numbers("?"), reader.numbers("I", 2)
    return CloudMessage(
        stamp, frame, Layout(width, height, point_step, row_step, fields, is_bigendian), reader.block()
    )


def read_range(data: bytes) -> RangeMessage:
    """A sensor_msgs/Range."""
    reader = _Reader(data)
    stamp, frame = reader.header()
    reader.numbers("B")
    return RangeMessage(stamp, frame, *reader.numbers("f", 4))


def read_clock(data: bytes) -> float:
    """A rosgraph_msgs/Clock."""
    return _Reader(data).time()


def read_links(data: bytes) -> list[tuple[float, str, str]]:
    """The stamp, parent and child of each transform in a tf2_msgs/TFMessage."""
    reader, links = _Reader(data), []
    for _ in range(reader.numbers("I")[0]):
        links.append((*reader.header(), frame_name(reader.text())))
        reader.numbers("d", 7)
    return links
