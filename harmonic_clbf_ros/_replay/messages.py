"""A bag's messages as the values that a `Pilot` takes."""

import math
from typing import Any

import numpy as np

from .._errors import InputError
from .._geometry.grid import Grid
from .._geometry.plane import Pose
from .._mission.conventions import ScanMessage
from .._mission.odometry import Odometry
from .._mission.ranges import RangeMessage
from .._mission.sensors import CloudMessage, Reading
from .._perception.sensors.cloud import Layout
from .._robots.drive import Twist


def stamp_of(message: Any) -> float:
    """The header's, in seconds."""
    return message.header.stamp.sec + message.header.stamp.nanosec / 1e9


def frame_of(message: Any) -> str:
    """The header's, without the leading slash of ROS 1."""
    return message.header.frame_id.lstrip("/")


def seven(position: Any, q: Any) -> tuple[float, ...]:
    """x, y, z and a unit quaternion. A zero quaternion is no rotation."""
    size = math.hypot(q.x, q.y, q.z, q.w)
    turn = (q.x / size, q.y / size, q.z / size, q.w / size) if size else (0.0, 0.0, 0.0, 1.0)
    return position.x, position.y, position.z, *turn


def planar(values: tuple[float, ...]) -> Pose:
    """`seven` numbers, seen from above."""
    px, py, _, x, y, z, w = values
    return px, py, math.atan2(2 * (x * y + w * z), 1 - 2 * (y * y + z * z))


def read_pose(pose: Any) -> Pose:
    """A geometry_msgs/Pose."""
    return planar(seven(pose.position, pose.orientation))


def read_twist(message: Any) -> Twist:
    """A Twist, or anything that holds one as its ``twist``."""
    twist = getattr(message, "twist", message)
    return twist.linear.x, twist.linear.y, twist.angular.z


def read_odometry(message: Any) -> Odometry:
    """A nav_msgs/Odometry."""
    child, pose = message.child_frame_id.lstrip("/"), read_pose(message.pose.pose)
    return Odometry(stamp_of(message), frame_of(message), child, pose, read_twist(message.twist))


def read_sensor(kind: str, m: Any) -> Reading:
    """A LaserScan, a PointCloud2 or a Range."""
    header = stamp_of(m), frame_of(m)
    if kind == "Range":
        return RangeMessage(*header, m.field_of_view, m.min_range, m.max_range, m.range)
    if kind == "PointCloud2":
        fields = {field.name: (field.offset, field.datatype) for field in m.fields}
        layout = Layout(m.width, m.height, m.point_step, m.row_step, fields, m.is_bigendian)
        return CloudMessage(*header, layout, m.data)
    timing = m.time_increment, m.scan_time
    return ScanMessage(*header, m.angle_min, m.angle_increment, *timing, m.range_min, m.range_max, m.ranges)


def read_grid(message: Any) -> Grid:
    """A nav_msgs/OccupancyGrid."""
    info = message.info
    if len(message.data) != info.width * info.height:
        raise InputError(f"it has {len(message.data)} cells, not {info.width} × {info.height}")
    resolution = float(str(np.float32(info.resolution)))  # the decimal number that was meant
    return Grid(message.data.reshape(info.height, info.width), resolution, read_pose(info.origin))
