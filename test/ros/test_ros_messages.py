"""Conversions, against SciPy's rotations."""

import math

import numpy as np
import pytest
from ros_peers import grid_message, room
from scipy.spatial.transform import Rotation

from harmonic_clbf_ros import Grid, HarmonicError
from harmonic_clbf_ros._ros import cdr, markers, messages
from harmonic_clbf_ros._ros.plane import Plane, header
from harmonic_clbf_ros._ros.topics import CommandTopic


def rotation(q):
    return Rotation.from_quat([q.x, q.y, q.z, q.w])


def test_the_quadrotors_angle_is_minus_the_pitch_and_its_moment_minus_the_torque():
    from nav_msgs.msg import Odometry
    from rclpy.serialization import serialize_message

    message = Odometry()
    pose, twist, q = message.pose.pose, message.twist.twist, message.pose.pose.orientation
    q.x, q.y, q.z, q.w = (3 * Rotation.from_euler("y", 0.3).as_quat()).tolist()
    pose.position.x, pose.position.z, twist.linear.x, twist.linear.z, twist.angular.y = (
        1.0,
        2.0,
        3.0,
        4.0,
        5.0,
    )
    odometry = cdr.read_odometry(serialize_message(message), Plane(upright=True))
    assert odometry.pose == pytest.approx((1, 2, -0.3)) and odometry.velocity == (3, 4, -5)
    wrench = CommandTopic(flies=True, stamped=True).message((0.3, 0.01), header(0.0)).wrench
    assert (wrench.force.z, wrench.torque.y) == (0.3, -0.01)


@pytest.mark.parametrize("upright", [False, True])
def test_a_rotated_grid_lies_where_ros_says(upright):
    grid, plane = Grid(room(), 0.05, (1.0, -2.0, 0.4)), Plane(upright)
    message = messages.grid_message(grid, header(0.0), plane)
    origin = message.info.origin
    corner = rotation(origin.orientation).apply([0, 1, 0]) + [
        origin.position.x,
        origin.position.y,
        origin.position.z,
    ]
    x, y = 1 - math.sin(0.4), -2 + math.cos(0.4)
    assert corner == pytest.approx([x, 0, y] if upright else [x, y, 0])
    back = messages.read_grid(message, plane)
    assert back.origin == pytest.approx(grid.origin) and np.array_equal(back.cells, grid.cells)


def test_a_resolution_survives_its_32_bits():
    message = grid_message(room())
    message.info.resolution = float(np.float32(0.05))
    assert messages.read_grid(message, Plane()).resolution == 0.05


@pytest.mark.parametrize(
    "part, name, value, cause",
    [
        ("info", "height", 3, "cells"),
        ("info", "resolution", 0.0, "resolution"),
        ("position", "x", math.nan, "origin"),
        ("orientation", "x", 1.0, "tilted"),
    ],
)
def test_a_malformed_grid_is_refused(part, name, value, cause):
    message = grid_message(room())
    setattr(message.info if part == "info" else getattr(message.info.origin, part), name, value)
    with pytest.raises(HarmonicError, match=cause):
        messages.read_grid(message, Plane())


def test_a_long_path_is_thinned_but_keeps_its_ends():
    points = np.linspace((0, 0), (300, 300), 50_000)
    facing = np.column_stack([points, np.linspace(math.pi / 4, 2, len(points))])
    poses = [one.pose for one in messages.path_message(facing, header(0.0), Plane()).poses]
    assert len(poses) <= 1000 and (poses[0].position.x, poses[-1].position.x) == (0, 300)
    assert [rotation(poses[i].orientation).as_rotvec()[2] for i in (0, -1)] == pytest.approx([math.pi / 4, 2])


@pytest.mark.parametrize("frame", ["map", "odom", "robot1/map"])  # their lengths shift the alignment
def test_contours_come_back_from_their_markers_and_spare_markers_are_deleted(frame):
    from rclpy.serialization import deserialize_message
    from visualization_msgs.msg import MarkerArray

    lines = [np.array([(0, 0), (1, 0), (1, 1)]), np.array([(5, 5), (6, 5)])]
    data = markers.contours_message([(0.25, lines)], 2, 0.01, header(0.0, frame), Plane())
    message = deserialize_message(data, MarkerArray)
    ((level, back),) = markers.read_contours(message)
    assert level == 0.25 and [line.tolist() for line in back] == [line.tolist() for line in lines]
    assert message.markers[1].action == message.markers[1].DELETE


@pytest.mark.parametrize(
    "frame", ["", "a", "/ab", "abc", "odom", "robot/é"]
)  # their lengths shift the alignment
def test_bytes_are_read_as_ros_wrote_them(frame):
    from nav_msgs.msg import Odometry
    from rclpy.serialization import serialize_message
    from sensor_msgs.msg import LaserScan, PointCloud2, PointField

    stamp, name = header(17.25, frame), frame.lstrip("/")
    pose, twist = Plane().pose(1, 2, 3), Plane().twist(4.0, 5.0, 6.0)
    odometry = Odometry(header=stamp, child_frame_id=frame * 2)
    odometry.pose.pose, odometry.twist.twist, odometry.pose.covariance = pose, twist, [9.0] * 36
    expected = (17.25, name, (frame * 2).lstrip("/"), pytest.approx((1, 2, 3)), (4, 5, 6))
    assert cdr.read_odometry(serialize_message(odometry), Plane()) == expected

    figures = dict(angle_min=-1.0, angle_increment=0.5, time_increment=0.125, scan_time=2.0, range_min=0.25)
    scan = LaserScan(
        header=stamp, angle_max=7.0, range_max=8.0, ranges=[1.0, math.inf], intensities=[3.0], **figures
    )
    *read, ranges = cdr.read_scan(serialize_message(scan))
    assert read == [17.25, name, *figures.values(), 8] and ranges.tolist() == [1, math.inf]

    fields = [
        PointField(name=axis, offset=4 * i, datatype=7, count=1) for i, axis in enumerate(("x", "yy", "zzzz"))
    ]
    sizes = dict(width=2, height=3, point_step=12, row_step=24)
    cloud = PointCloud2(header=stamp, fields=fields, is_bigendian=True, data=bytes(range(72)), **sizes)
    points = cdr.read_cloud(serialize_message(cloud))
    assert points.layout == (*sizes.values(), {"x": (0, 7), "yy": (4, 7), "zzzz": (8, 7)}, True)
    assert (points.frame, bytes(points.data)) == (name, bytes(range(72)))


def test_an_encoding_that_is_not_known_is_refused():
    with pytest.raises(HarmonicError, match="0007 is not plain CDR"):
        cdr.read_scan(b"\0\7" + bytes(99))
