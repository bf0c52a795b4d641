"""With ackermann_msgs, which CI cannot install."""

import math
from importlib.util import find_spec

import pytest
from ros_peers import Robot, node_process

pytestmark = pytest.mark.skipif(not find_spec("ackermann_msgs"), reason="ackermann_msgs comes only with ROS")


def test_a_car_that_hears_only_speed_and_steering_angle_arrives():
    from ackermann_msgs.msg import AckermannDriveStamped

    car = {
        "robot": "car",
        "wheelbase": 0.3,
        "max_steering_rate": 3,
        "max_angular_vel": 2,
        "yaw_goal_tolerance": 4,
    }
    topics = {"ackermann_topic": "drive", "cmd_vel_topic": "unheard"}
    with Robot() as robot, node_process("navigator", robot.namespace, **car, **topics):
        angles = []

        def steer(message):
            angles.append(abs(message.drive.steering_angle))
            robot.command = (
                message.drive.speed,
                message.drive.speed * math.tan(message.drive.steering_angle) / 0.3,
            )

        robot.node.create_subscription(AckermannDriveStamped, "drive", steer, 10)
        robot.send_map()
        robot.send_goal(1.8, 3)
        robot.until_at(1.8, 3)
        assert 0.2 < max(angles) <= 0.6 + 1e-6 and not robot.commands
