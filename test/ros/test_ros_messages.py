"""Conversions, against SciPy's rotations."""

import math

import numpy as np
import pytest
from ros_peers import Peer, grid_message, room
from scipy.spatial.transform import Rotation

from harmonic_clbf_ros import Grid, HarmonicError
from harmonic_clbf_ros._ros import markers, messages
from harmonic_clbf_ros._ros.plane import Plane, header
from harmonic_clbf_ros._ros.topics import CommandTopic


def rotation(q):
    return Rotation.from_quat([q.x, q.y, q.z, q.w])


def test_the_quadrotors_angle_is_minus_the_pitch_and_its_moment_minus_the_torque():
    from nav_msgs.msg import Odometry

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
    odometry = messages.read_odometry(message, Plane(upright=True))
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


def test_a_long_path_is_thinned_but_keeps_its_ends_and_faces_along_itself():
    points = np.linspace((0, 0), (300, 300), 50_000)
    poses = [one.pose for one in messages.path_message(points, header(0.0), Plane(), yaw=2.0).poses]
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


@pytest.mark.parametrize("distribution, stamped", [("humble", False), ("jazzy", False), ("kilted", True)])
def test_the_type_of_cmd_vel_follows_the_distribution(monkeypatch, distribution, stamped):
    from harmonic_clbf_ros._mission.settings import NavigatorSettings
    from harmonic_clbf_ros._ros.parameters import read_parameters

    monkeypatch.setenv("ROS_DISTRO", distribution)
    with Peer() as peer:
        assert read_parameters(peer.node, [], NavigatorSettings)[1].enable_stamped_cmd_vel == stamped
