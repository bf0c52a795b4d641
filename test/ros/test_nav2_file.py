"""The real node, given a Nav2 file with sonars and a keep-out filter of its own."""

import math
import subprocess
from importlib.util import find_spec

import numpy as np
import pytest
from ros_peers import BRISK, COMMAND, LATCHED, Robot, grid_message, node_process

FILE = """
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.22
      plugins: [%s]
      sonar: {plugin: "nav2_costmap_2d::RangeSensorLayer", topics: [sonar], no_readings_timeout: 1.0}
      zones: {plugin: "nav2_costmap_2d::KeepoutFilter", filter_info_topic: site_info}
"""


@pytest.fixture
def file(tmp_path):
    def write(plugins):
        (tmp_path / "nav2.yaml").write_text(FILE % plugins)
        return "--params-file", str(tmp_path / "nav2.yaml")

    return write


def test_on_humble_a_behaviours_twist_reaches_a_stamped_base_and_a_sonar_brakes_it(file, monkeypatch):
    from geometry_msgs.msg import Twist, Vector3
    from sensor_msgs.msg import Range

    monkeypatch.setenv("ROS_DISTRO", "humble")
    options = {**BRISK, "enable_stamped_cmd_vel": True, "behavior_topic": "recover"}
    with Robot() as robot, node_process("navigator", robot.namespace, *file("sonar"), **options):
        robot.send_map()
        orders, sonar = (
            robot.node.create_publisher(Twist, "recover", 1),
            robot.node.create_publisher(Range, "sonar", 1),
        )
        robot.node.create_timer(0.05, lambda: orders.publish(Twist(linear=Vector3(x=0.4))))
        robot.until_reason("waiting for a range on 'sonar'")

        def ping():
            message = Range(field_of_view=0.3, min_range=0.02, max_range=3.0, range=2.0 - robot.pose[0])
            message.header.stamp = robot.stamp()
            sonar.publish(message)

        robot.node.create_timer(0.05, ping)
        robot.until(lambda: robot.pose[0] > 1.6 and robot.command[0] == 0, 30)
        assert robot.pose[0] < 2.0 - 0.22 and robot.pose[1:] == [1.0, 0.0]


@pytest.mark.skipif(bool(find_spec("nav2_msgs")), reason="with nav2_msgs the filter is obeyed")
def test_a_filter_that_cannot_be_heard_is_refused(file):
    done = subprocess.run(
        [*COMMAND, "navigator", "--ros-args", *file("zones")], capture_output=True, text=True
    )
    assert done.returncode == 2 and "site_info cannot be heard without nav2_msgs" in done.stderr


@pytest.mark.skipif(not find_spec("nav2_msgs"), reason="nav2_msgs comes only with a ROS installation")
def test_a_filter_is_followed_from_its_info_to_its_mask(file):
    from nav2_msgs.msg import CostmapFilterInfo

    options, cells = {**BRISK, "enable_stamped_cmd_vel": True}, np.zeros((80, 120), np.int8)
    cells[:40, 30:40] = 100  # x from 1.5 to 2, below y = 2
    with Robot() as robot, node_process("navigator", robot.namespace, *file("zones"), **options):
        robot.send_map(np.zeros_like(cells))
        robot.until_code("no_filter_info")
        robot.send("site_info", CostmapFilterInfo(filter_mask_topic="site_mask", multiplier=1.0), LATCHED)
        robot.until_code("mask_missing")
        robot.send("site_mask", grid_message(cells), LATCHED)
        highest = []
        robot.on_step = lambda: highest.append(robot.pose[1])
        robot.send_goal(2.6, 1.0, -1.5)
        robot.until_status("arrived")
        assert max(highest) > 2.2 and math.dist(robot.pose[:2], (2.6, 1.0)) <= 0.25
