"""Messages to and from the core's values. A malformed message raises `InputError`."""

import array

import numpy as np
from geometry_msgs.msg import Pose, PoseStamped
from nav_msgs import msg as nav
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Header

from .._errors import InputError
from .._geometry import plane as geometry
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._mission.mission import Waypoint
from .._perception.sensors.scan import Scan
from .plane import Plane, axes, frame_name

_MOST_POSES = 1000  # of a path: ROS holds Python's lock while it converts them


def read_pose(pose: Pose, plane: Plane) -> geometry.Pose:
    """A pose that somebody asks for."""
    values = plane.read(pose.position, pose.orientation)
    if not all(abs(value) < 1e9 for value in values):
        raise InputError("its position and orientation must be finite")
    return values


def read_waypoint(message: PoseStamped, plane: Plane) -> Waypoint:
    """A goal. Its stamp does not matter."""
    return Waypoint(frame_name(message.header.frame_id), Goal(*read_pose(message.pose, plane)))


def read_path(message: nav.Path) -> tuple[str, geometry.Array]:
    """Its frame and its points. As in Nav2, the first pose's frame serves where the path names none."""
    poses = message.poses
    points = np.array([(one.pose.position.x, one.pose.position.y) for one in poses]).reshape(-1, 2)
    if not (np.abs(points) < 1e9).all():
        raise InputError("its positions must be finite")
    return frame_name(message.header.frame_id or (poses[0].header.frame_id if poses else "")), points


def scan_message(scan: Scan, header: Header, scan_time: float) -> LaserScan:
    """A scan in its sensor's own frame."""
    return LaserScan(
        header=header,
        angle_min=scan.angle_min,
        angle_max=scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment,
        angle_increment=scan.angle_increment,
        time_increment=scan.time_increment,
        scan_time=scan_time,
        range_min=scan.range_min,
        range_max=scan.range_max,
        ranges=array.array("f", scan.ranges),
    )


def read_grid(message: nav.OccupancyGrid, plane: Plane) -> Grid:
    """A map. The quadrotor's may stand upright, or lie flat with y for the height."""
    info = message.info
    if len(message.data) != info.width * info.height:
        raise InputError(f"it has {len(message.data)} cells, not {info.width} × {info.height}")
    q = info.origin.orientation
    _, normal = axes(q.x, q.y, q.z, q.w)
    stands = plane.upright and normal[1] < -0.99
    if not (stands or normal[2] > 0.99):
        raise InputError("its origin is tilted out of the robot's plane, or not finite")
    cells = np.frombuffer(message.data, np.int8).reshape(info.height, info.width)
    # The field has 32 bits, in which 0.05 is 0.0500000007: take the decimal number that was meant.
    resolution = float(str(np.float32(info.resolution)))
    return Grid(cells, resolution, Plane(stands).read(info.origin.position, info.origin.orientation))


def grid_message(grid: Grid, header: Header, plane: Plane) -> nav.OccupancyGrid:
    """The inverse of `read_grid`."""
    height, width = grid.cells.shape
    info = nav.MapMetaData(
        map_load_time=header.stamp,
        resolution=grid.resolution,
        width=width,
        height=height,
        origin=plane.sheet(*grid.origin),
    )
    return nav.OccupancyGrid(header=header, info=info, data=array.array("b", grid.cells.tobytes()))


def path_message(poses: geometry.Array, header: Header, plane: Plane) -> nav.Path:
    """Of poses (N, 3). A very long path is thinned evenly."""
    kept = poses[np.linspace(0, len(poses) - 1, min(len(poses), _MOST_POSES)).round().astype(int)]
    stamped = [
        PoseStamped(header=header, pose=plane.pose(x, y, 0.0 if plane.upright else heading))
        for x, y, heading in kept.tolist()
    ]
    return nav.Path(header=header, poses=stamped)
