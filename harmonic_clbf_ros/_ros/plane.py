"""Between ROS's poses in space and the plane that the robot moves in."""

import math
from dataclasses import dataclass
from typing import Any

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, Twist, Vector3
from std_msgs.msg import Header

from .._geometry import plane as geometry

Vector = tuple[float, float, float]


@dataclass(frozen=True)
class Plane:
    """The floor, x–y; or if ``upright`` the quadrotor's x–z plane, in which θ is minus the pitch."""

    upright: bool = False

    def read(self, position: Any, q: Quaternion) -> geometry.Pose:
        """A position and an orientation, projected."""
        return self.project(position.x, position.y, position.z, q.x, q.y, q.z, q.w)

    def project(self, x: float, y: float, z: float, *quaternion: float) -> geometry.Pose:
        """`read`, of plain numbers."""
        forward, _ = axes(*quaternion)
        if self.upright:
            return x, z, math.atan2(forward[2], forward[0])
        return x, y, math.atan2(forward[1], forward[0])

    def project_velocity(self, *twist: float) -> Vector:
        """A twist's six numbers as those along the body's two axes in the plane, then the turn rate."""
        return (twist[0], twist[2], -twist[4]) if self.upright else (twist[0], twist[1], twist[5])

    def point(self, x: float, y: float) -> Point:
        """A point of the plane."""
        return Point(x=float(x), z=float(y)) if self.upright else Point(x=float(x), y=float(y))

    def pose(self, x: float, y: float, theta: float) -> Pose:
        """The inverse of `read`."""
        c, s = math.cos(theta / 2), math.sin(theta / 2)
        turn = Quaternion(y=-s, w=c) if self.upright else Quaternion(z=s, w=c)
        return Pose(position=self.point(x, y), orientation=turn)

    def sheet(self, x: float, y: float, theta: float) -> Pose:
        """The pose whose own x–y plane is this one, for grids and flat markers."""
        pose = self.pose(x, y, theta)
        if self.upright:  # first a quarter turn about x
            c, s = math.cos(theta / 2) / math.sqrt(2), math.sin(theta / 2) / math.sqrt(2)
            pose.orientation = Quaternion(x=c, y=-s, z=s, w=c)
        return pose

    def twist(self, forward: float, sideways: float, turn: float) -> Twist:
        """The inverse of `project_velocity`."""
        if self.upright:
            return Twist(linear=Vector3(x=forward, z=sideways), angular=Vector3(y=-turn))
        return Twist(linear=Vector3(x=forward, y=sideways), angular=Vector3(z=turn))


def axes(x: float, y: float, z: float, w: float) -> tuple[Vector, Vector]:
    """The x and z axes after a rotation. A zero quaternion, as hand-written messages have, is none."""
    size = math.hypot(x, y, z, w)
    x, y, z, w = (x / size, y / size, z / size, w / size) if size else (0.0, 0.0, 0.0, 1.0)
    return (
        (1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)),
        (2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)),
    )


def seconds(stamp: Time) -> float:
    """A stamp as a number."""
    return stamp.sec + stamp.nanosec / 1e9


def header(t: float, frame: str = "") -> Header:
    """A header stamped ``t``."""
    sec, nanosec = divmod(round(t * 1e9), 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def frame_name(name: str) -> str:
    """Without the leading slash of ROS 1, which tf2 refuses."""
    return name.lstrip("/")
