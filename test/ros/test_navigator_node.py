"""The navigator's process against a robot that knows only the topics. One process serves these tests."""

import math
import time

import numpy as np
import pytest
from ros_peers import BRISK, LATCHED, Robot, grid_message, held_to_a_fifth, node_process, room, room_clearance


@pytest.fixture(scope="module")
def started():
    with (
        Robot() as robot,
        node_process("navigator", robot.namespace, **BRISK, enable_stamped_cmd_vel=True) as process,
    ):
        robot.navigator = process
        robot.until_reason("waiting for a map")
        robot.send_goal(5, 3, frame="")  # before the map, unstamped and with a zero quaternion
        robot.until_status("planning")
        assert "map" in robot.report["reason"]
        robot.send_map(qos=1)  # volatile
        robot.until_at(5, 3)
        yield robot


@pytest.fixture
def robot(started):
    """At rest in a corner of the room."""
    started.until_stopped()
    started.pose = [1.0, 1.0, 0.0]
    started.wait(0.2)
    yield started
    started.odometry = "good"
    cancel(started)
    started.until(lambda: started.report["status"] not in ("planning", "driving"))


def cancel(robot):
    from std_srvs.srv import Trigger

    return robot.call(Trigger, "cancel")


def set_parameter(robot, name, value):
    from rcl_interfaces.srv import SetParameters
    from rclpy.parameter import Parameter

    parameters = [Parameter(name, value=value).to_parameter_msg()]
    return robot.call(SetParameters, "navigator/set_parameters", parameters=parameters).results[0]


def test_it_arrives_stands_still_and_lets_go_of_cmd_vel(started):
    started.until_silent()
    assert started.command == (0.0, 0.0)
    assert abs(math.remainder(started.pose[2], math.tau)) <= 0.25


def test_the_field_reaches_late_subscribers_of_either_durability(robot):
    from nav_msgs.msg import OccupancyGrid, Path
    from visualization_msgs.msg import MarkerArray

    robot.send_goal(5, 3)
    robot.until_moving()
    plans = robot.collect(Path, "plan", LATCHED)
    contours, values = robot.collect(MarkerArray, "clbf/contours"), robot.collect(OccupancyGrid, "clbf/value")
    robot.until(lambda: plans and contours and values)
    path = [(pose.pose.position.x, pose.pose.position.y) for pose in plans[-1].poses]
    assert math.dist(path[-1], (5, 3)) < 0.25 and math.dist(path[0], (1, 1)) < 1
    assert min(room_clearance(*point) for point in path) > 0.22
    xs = [point.x for marker in contours[-1].markers for point in marker.points]
    assert min(xs) < 1 and max(xs) > 5
    value = np.array(values[-1].data).reshape(80, 120)
    assert value[40, 60] == -1 and value[60, 100] < value[40, 90] < value[20, 20]
    assert plans[-1].header.frame_id == values[-1].header.frame_id == "map"


@pytest.mark.parametrize("fault, words", [("silent", "stale"), ("nan", "not finite")])
def test_bad_odometry_stops_it_and_good_odometry_resumes(robot, fault, words):
    robot.send_goal(5, 1)
    robot.until_moving()
    robot.odometry = fault
    robot.until_reason(words)
    robot.until_stopped()
    robot.odometry = "good"
    robot.until_moving()


def test_cancel_stops_it(robot):
    robot.send_goal(5, 1)
    robot.until_moving()
    assert cancel(robot).success
    robot.until_status("idle")
    robot.until_silent()
    assert robot.command == (0.0, 0.0) and robot.pose[0] < 4.5


def test_a_goal_in_a_wall_replaces_the_old_one_and_stops_it(robot):
    robot.send_goal(5, 1)
    robot.until_moving()
    robot.send_goal(3, 2)
    robot.until_status("failed")
    assert "wall" in robot.report["reason"]
    robot.until_stopped()


def test_a_goal_in_an_unknown_frame_is_not_taken_for_the_maps(robot):
    robot.send_goal(5, 1, frame="kitchen")
    robot.until_reason("'kitchen'")
    robot.until_status("failed")
    assert robot.pose == [1.0, 1.0, 0.0]


def test_malformed_messages_are_refused_and_a_new_goal_replaces_the_old(robot):
    robot.send_goal(5, 1)
    robot.until_moving()
    robot.send_goal(math.nan, 1)
    robot.until_reason("refused a goal")
    short = grid_message(room())
    short.info.width += 1
    robot.send("map", short)
    robot.until_reason("refused a map")
    robot.send_map()
    robot.send_goal(2.0, 3.0, 1.5)
    robot.until_at(2.0, 3.0)
    assert robot.report["reason"] == robot.report["code"] == ""


def test_lack_of_progress_fails_the_goal(robot):
    def stuck():
        robot.pose = [1.0, 1.0, 0.0]

    assert set_parameter(robot, "movement_time_allowance", 1).successful
    robot.on_step = stuck
    try:
        robot.send_goal(5, 1)
        robot.until_reason("no progress")
        robot.until_stopped()
    finally:
        robot.on_step = lambda: None
        set_parameter(robot, "movement_time_allowance", 10.0)


def test_limits_change_while_it_drives_and_bad_values_are_refused(robot):
    from rcl_interfaces.srv import DescribeParameters

    robot.send_goal(5, 1)
    robot.until_moving()
    try:
        assert set_parameter(robot, "max_linear_vel", 0.1).successful
        robot.until(lambda: 0 < robot.command[0] <= 0.1 + 1e-9)
        since = time.monotonic()
        robot.wait(0.3)
        assert max(v for t, v, _ in robot.commands if t > since) <= 0.1 + 1e-9
    finally:
        assert set_parameter(robot, "max_linear_vel", 1).successful
    assert "above 0" in set_parameter(robot, "max_linear_vel", -1.0).reason
    assert "must be a number" in set_parameter(robot, "max_linear_vel", "fast").reason
    assert not set_parameter(robot, "wheelbase", 0.1).successful
    assert not set_parameter(robot, "use_sim_time", True).successful
    described = robot.call(DescribeParameters, "navigator/describe_parameters", names=["wheelbase"])
    assert described.descriptors[0].read_only and "axle" in described.descriptors[0].description


def test_it_arrives_when_held_to_a_fifth_of_a_core(robot):
    with held_to_a_fifth(robot.navigator):
        robot.send_goal(3, 0.8)
        robot.until_at(3, 0.8)


def test_a_keepout_mask_that_comes_in_mid_trip_is_obeyed_and_an_empty_one_lifts_it(robot):
    from nav_msgs.msg import OccupancyGrid

    robot.send_goal(5, 1)
    robot.until_moving()
    mask = np.zeros((80, 120), np.int8)
    mask[:, 80:] = 100
    robot.send("keepout_filter_mask", grid_message(mask))
    robot.until_reason("keep-out zone")
    robot.until_stopped()
    robot.send("keepout_filter_mask", OccupancyGrid())
    robot.wait(0.3)
    robot.send_goal(5, 1)
    robot.until_moving()


def test_deactivation_stops_it_and_goals_wait_for_activation(robot):
    from lifecycle_msgs.msg import Transition
    from lifecycle_msgs.srv import ChangeState

    def change(label):
        assert robot.call(ChangeState, "navigator/change_state", transition=Transition(label=label)).success

    for label in ("configure", "activate"):  # as a lifecycle manager would, though it has started itself
        change(label)
    robot.send_goal(5, 1)
    robot.until_moving()
    change("deactivate")
    robot.until_silent()
    assert robot.command == (0.0, 0.0)
    robot.send_goal(5, 1)
    robot.until_reason("refused a goal")
    for label in ("cleanup", "configure", "activate"):
        change(label)
    robot.pose = [1.0, 1.0, 0.0]
    robot.send_goal(5, 1)
    robot.until_moving()
