"""Beneath Nav2's own servers, localised by AMCL, with Nav2's own parameter file. CI cannot install them.

The robot runs in real time, so these take ten minutes together.
"""

import math
import os
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from importlib.util import find_spec

import numpy as np
import pytest
import yaml
from ros_peers import rclpy, stamped

from harmonic_clbf_ros import Config, load_map
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.regions import Box

PACKAGES = (
    "nav2_amcl",
    "nav2_bringup",
    "nav2_bt_navigator",
    "nav2_collision_monitor",
    "nav2_mppi_controller",
    "nav2_waypoint_follower",
    "opennav_docking",
)


def has_nav2():
    from ament_index_python import get_packages_with_prefixes

    return find_spec("nav2_simple_commander") and set(PACKAGES) <= set(get_packages_with_prefixes())


pytestmark = [
    pytest.mark.skipif(not has_nav2(), reason="Nav2's servers come only with a ROS installation"),
    pytest.mark.timeout(600),
]


@pytest.fixture
def stack(shared_data, tmp_path):
    """Nav2's depot, with the origin that its examples are written for, and a box that the map lacks."""
    from ament_index_python import get_package_share_path

    from benchmarks.nav2_robot import Robot
    from benchmarks.nav2_stacks import running

    folder = shared_data / "maps" / "depot"
    about = yaml.safe_load((folder / "depot.yaml").read_text())
    about |= {"image": str(folder / about["image"]), "origin": [-7.14, -7.83, 0]}
    (map_file := tmp_path / "depot.yaml").write_text(yaml.safe_dump(about))
    scenario = Scenario(
        load_map(map_file),
        None,
        Config(max_linear_vel=1, max_angular_vel=2, max_linear_accel=3, max_angular_accel=4),
        lasers=(Laser(range_min=0.12, range_max=12.0, noise=0.01),),
        obstacles=(Obstacle(Box((2.3, 2.7), (-0.2, 0.2))),),
        faults=Imperfections(delay_ticks=2, limit_acceleration=True, slip=0.02, odometry_drift=0.03),
    )
    parameters = get_package_share_path("nav2_bringup") / "params" / "nav2_params.yaml"

    @contextmanager
    def started(role, drift=0.03, **servers):
        """Each keyword names one more of the file's servers to run, and changes its parameters."""
        document = yaml.safe_load(parameters.read_text())
        for name, change in servers.items():
            change(document[name]["ros__parameters"])
        (changed := tmp_path / "changed.yaml").write_text(yaml.safe_dump(document))
        faults = replace(scenario.faults, odometry_drift=drift)
        rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
        robot = Robot(replace(scenario, faults=faults), np.zeros(3), 0)
        try:
            with running(role, changed, map_file, (0, 0, 0), tmp_path, servers):
                last = "docking_server" if "docking_server" in servers else "waypoint_follower"
                assert robot.until(lambda: state_of(robot, last) == "active", 240)
                yield robot
            assert robot.world.min_clearance > 0 or "docking_server" in servers
        finally:
            robot.destroy_node()
            rclpy.shutdown()
            print(*(log.read_text() for log in tmp_path.glob("*.log")))

    return started


def call(robot, kind, service, patience=30, **request):
    client = robot.create_client(kind, service)
    robot.until(client.service_is_ready, patience)
    robot.until(lambda: False, 0.3)  # the server's way back is discovered separately
    answer = client.call_async(kind.Request(**request))
    robot.until(answer.done, patience)
    robot.destroy_client(client)
    return answer.result()


def state_of(robot, node):
    from lifecycle_msgs.srv import GetState

    answer = call(robot, GetState, f"{node}/get_state", 2)
    return answer and answer.current_state.label


def send(robot, kind, name, goal):
    """The future of the result."""
    from rclpy.action import ActionClient

    client = ActionClient(robot, kind, name)
    assert robot.until(client.server_is_ready, 30)
    robot.until(lambda: False, 0.5)
    sent = client.send_goal_async(goal)
    assert robot.until(sent.done, 30) and sent.result().accepted
    return sent.result().get_result_async()


def arrives(robot, result, place):
    assert robot.until(result.done, 120) and result.result().status == 4, result.result()
    return math.dist(robot.world.pose[:2], place) < 0.45  # the tolerance, and AMCL's error


@pytest.mark.parametrize("role", ["planner", "controller", "both"])
def test_the_stock_trees_arrive_and_the_manager_pauses_and_resumes_it(stack, role):
    from nav2_msgs.action import NavigateThroughPoses, NavigateToPose
    from nav2_msgs.srv import ManageLifecycleNodes

    def manage(command):
        service = "lifecycle_manager_navigation/manage_nodes"
        assert call(robot, ManageLifecycleNodes, service, command=command).success
        return state_of(robot, "navigator")

    with stack(role) as robot:
        there = NavigateToPose.Goal(pose=stamped(5, 0.3, 1.5))
        send(robot, NavigateToPose, "navigate_to_pose", there)
        assert robot.until(lambda: robot.world.pose[0] > 0.7, 60)
        assert manage(ManageLifecycleNodes.Request.PAUSE) == "inactive"
        robot.until(lambda: False, 5)  # longer than the bond's time-out
        assert robot.world.twist[0] == 0 and robot.world.pose[0] < 4.5
        assert manage(ManageLifecycleNodes.Request.RESUME) == "active"
        assert arrives(robot, send(robot, NavigateToPose, "navigate_to_pose", there), (5, 0.3))

        through, poses = NavigateThroughPoses.Goal(), [stamped(3.5, 2, 3.0), stamped(1, 1, 3.0)]
        setattr(*((through.poses, "goals") if hasattr(through.poses, "goals") else (through, "poses")), poses)
        assert arrives(robot, send(robot, NavigateThroughPoses, "navigate_through_poses", through), (1, 1))
        assert (
            np.hypot(*(robot.world.trajectory[:, 1:3] - (3.5, 2)).T).min() < 0.9
        )  # the tree's radius is 0.7
        assert state_of(robot, "navigator") == "active"


def until_it_sees(robot):
    """Until then its costmap is one lethal cell, on which Nav2's servers refuse to move."""
    from nav2_msgs.msg import Costmap

    maps = []
    robot.create_subscription(Costmap, "local_costmap/costmap_raw", maps.append, 1)
    assert robot.until(lambda: maps and len(maps[-1].data) > 1, 240)


def monitored(values):
    values["base_frame_id"] = "base_link"


def test_the_docking_server_docks_and_undocks_beside_the_stock_collision_monitor(stack):
    from nav2_msgs.action import DockRobot, UndockRobot

    def blind(values):
        values["simple_charging_dock"] |= {"use_external_detection_pose": False, "docking_threshold": 0.03}
        values["controller"]["dock_collision_threshold"] = 0.45  # it counts from 0.25 m behind the dock

    contact = 2.3 - 0.22  # the box is the dock, and it charges only within 1 cm of that
    with stack("both", 0.0, docking_server=blind, collision_monitor=monitored) as robot:
        until_it_sees(robot)
        goal = DockRobot.Goal(use_dock_id=False, dock_pose=stamped(contact + 0.02, 0, 0, "odom"))
        goal.navigate_to_staging_pose = False
        result = send(robot, DockRobot, "dock_robot", goal)
        assert robot.until(result.done, 120) and result.result().result.success, result.result()
        t, x = robot.world.trajectory[:, :2].T
        assert contact - 0.015 < x.max() < contact + 0.01
        assert np.ptp(t[(x > contact - 0.035) & (x < contact - 0.015)]) > 0.3  # 2 cm at a crawl
        result = send(robot, UndockRobot, "undock_robot", UndockRobot.Goal())
        assert robot.until(result.done, 15) and result.result().result.success, result.result()
        assert robot.world.pose[0] < contact - 0.5


def test_a_recovery_goes_straight_and_the_collision_monitor_has_the_last_word(stack):
    from nav2_msgs.action import DriveOnHeading

    def fenced(values):
        monitored(values)
        corners = "[[1.0, 0.3], [1.0, -0.3], [0.0, -0.3], [0.0, 0.3]]"
        values |= {
            "polygons": ["Fence"],
            "Fence": {"type": "polygon", "action_type": "stop", "points": corners},
        }

    with stack("both", collision_monitor=fenced) as robot:
        until_it_sees(robot)
        goal = DriveOnHeading.Goal(speed=0.3)
        goal.target.x, goal.time_allowance.sec = 1.9, 10
        result = send(robot, DriveOnHeading, "drive_on_heading", goal)
        assert robot.until(result.done, 30) and result.result().status != 4
        assert 1.25 < robot.world.pose[0] < 1.5 and not any(turn for _, _, turn in robot.commands)


@pytest.mark.parametrize(
    "example, words, end",
    [
        ("example_nav_to_pose", "Goal succeeded!", (0, 0)),
        ("example_waypoint_follower", "Goal succeeded!", (0, 0)),
        ("example_follow_path", "Goal succeeded!", (7, 0.5)),
        ("demo_recoveries", "Dead end confirmed!", (0, 0)),
        ("demo_inspection", "Inspection of shelves complete!", (0, 0)),
    ],
)
def test_nav2s_examples_run_to_their_end(stack, tmp_path, example, words, end):
    with stack("both") as robot, (tmp_path / "example.log").open("w+") as log:
        command = [sys.executable, "-m", f"nav2_simple_commander.{example}"]
        process = subprocess.Popen(
            command, stdout=log, stderr=log, env=os.environ | {"PYTHONUNBUFFERED": "1"}
        )
        try:
            assert robot.until(lambda: process.poll() is not None, 420) and process.returncode == 0
        finally:
            process.kill()
        log.seek(0)
        assert words in log.read() and math.dist(robot.world.pose[:2], end) < 0.45
    assert not any("] [bt_navigator]: Goal failed" in log.read_text() for log in tmp_path.glob("*.log"))
