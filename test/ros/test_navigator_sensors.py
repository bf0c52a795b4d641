"""A person drives through the node, which has two lasers and a depth camera."""

import math

import numpy as np
import pytest
from ros_peers import BRISK, Robot, node_process

TABLE = 2.4  # x of the edge of a table top that only the camera sees


@pytest.fixture(scope="module")
def robot():
    from geometry_msgs.msg import TwistStamped
    from sensor_msgs.msg import LaserScan, PointCloud2, PointField

    options = {**BRISK, "enable_stamped_cmd_vel": True, "require_sensors": True, "teleop_topic": "keys"}
    options |= {"scan_topics": "[front, rear]", "cloud_topics": "depth", "cloud_mount": [0, 0, 1, 0, 0, 0]}
    with Robot(pose=(1.0, 0.8, 0.0)) as robot, node_process("navigator", robot.namespace, **options):
        robot.alive, robot.push, robot.cloud_width = {"front", "depth"}, None, None
        kinds = {"front": LaserScan, "rear": LaserScan, "depth": PointCloud2, "keys": TwistStamped}
        out = {topic: robot.node.create_publisher(kind, topic, 1) for topic, kind in kinds.items()}
        fields = [PointField(name=name, offset=4 * i, datatype=7, count=1) for i, name in enumerate("xyz")]
        angles = np.radians(np.arange(-180, 180, 2))
        top = np.stack(np.meshgrid(np.arange(TABLE, 3, 0.02), np.arange(0.05, 1.7, 0.02), [0.4]), -1).reshape(
            -1, 3
        )
        floor = np.stack(np.meshgrid(np.arange(0.3, 2, 0.04), np.arange(-0.7, 0.7, 0.04), [0]), -1).reshape(
            -1, 3
        )

        def sense():
            x, y, yaw = robot.pose
            c, s = np.cos(yaw + angles) + 1e-9, np.sin(yaw + angles) + 1e-9
            ranges = np.minimum(np.maximum(-x / c, (6 - x) / c), np.maximum(-y / s, (4 - y) / s))
            scan = LaserScan(angle_min=angles[0], angle_increment=math.radians(2), range_max=10.0)
            scan.ranges = ranges.tolist()
            seen = (top[:, 0] - x + 1j * (top[:, 1] - y)) * np.exp(-1j * yaw)
            points = (np.vstack([np.c_[seen.real, seen.imag, top[:, 2]], floor]) - (0, 0, 1)).astype(
                np.float32
            )
            cloud = PointCloud2(
                height=1, width=robot.cloud_width or len(points), fields=fields, point_step=12
            )
            cloud.data.frombytes(points.tobytes())
            for topic, message in (("front", scan), ("rear", scan), ("depth", cloud)):
                message.header.stamp = robot.stamp()
                if topic in robot.alive:
                    out[topic].publish(message)
            if robot.push is not None:
                keys = TwistStamped()
                keys.twist.linear.x = robot.push
                out["keys"].publish(keys)

        robot.node.create_timer(0.1, sense)
        robot.send_map(np.zeros((80, 120), np.int8))
        yield robot


def test_it_waits_for_each_sensor_and_then_passes_commands_until_they_cease(robot):
    robot.push = 0.25
    robot.until_reason("waiting for a scan on 'rear'")
    assert robot.pose[0] == 1 and robot.report["code"] == "sensor_missing"
    robot.alive.add("rear")
    robot.until(lambda: robot.command == pytest.approx((0.25, 0)))
    robot.until(lambda: abs(float(robot.report.get("correction_x", 1))) < 0.1, 5)
    robot.push = None
    robot.until_silent()
    assert robot.command == (0, 0)


def test_a_laser_that_dies_and_a_malformed_cloud_each_stop_it_by_name(robot):
    robot.alive, robot.push = {"front", "rear", "depth"}, 0.05
    robot.until(lambda: robot.command[0] > 0)
    robot.alive.remove("rear")
    robot.until(lambda: robot.report["code"] == "sensor_quiet" and "rear" in robot.report["reason"])
    robot.until_stopped()
    robot.alive.add("rear")
    robot.until(lambda: robot.command[0] > 0)
    robot.cloud_width = 10**6
    robot.until_reason("refused a cloud on depth: a cloud of 1000000 × 1 points needs")
    robot.until_stopped()


def test_it_cannot_be_driven_under_a_table(robot):
    robot.alive, robot.push, robot.cloud_width, furthest = {"front", "rear", "depth"}, 0.6, None, []
    robot.on_step = lambda: furthest.append(
        math.hypot(max(TABLE - robot.pose[0], 0), max(robot.pose[1] - 1.7, 0))
    )
    robot.until_code("guarded")
    robot.wait(3)
    assert 0.22 < min(furthest) < 0.9
