"""Other robots, clocks and ways out, each with a navigator process of its own."""

import math
import signal
import subprocess
import sys

import numpy as np
import pytest
from ros_peers import BRISK, COMMAND, LATCHED, ROOT, Robot, grid_message, node_process, room, stamped

OPTIONS = {**BRISK, "enable_stamped_cmd_vel": True}


def test_two_robots_reach_their_goals_and_each_signal_sends_a_stop():
    """One is placed by amcl_pose, the other by initialpose."""
    from geometry_msgs.msg import Twist

    with (
        Robot(origin=(2.0, -1.0, 1.0)) as one,
        Robot(pose=(1.0, 3.0, 0.0), origin=(-4.0, 3.0, -2.5), twist=Twist, beside=one) as two,
        node_process("navigator", one.namespace, **OPTIONS) as first,
        node_process(
            "navigator",
            two.namespace,
            "-r",
            f"map:={one.namespace}/map",
            **BRISK,
            enable_stamped_cmd_vel=False,
        ) as second,
    ):
        one.send_map()
        one.send_goal(2.5, 1.0)
        one.until_reason("no transform from the odometry's frame 'odom' to 'map'")
        assert one.pose == [1.0, 1.0, 0.0]
        two.send_goal(2.5, 3.2)
        two.send_pose("initialpose")
        one.send_pose("amcl_pose")
        one.until_at(2.5, 1.0)
        two.until_at(2.5, 3.2)
        for robot, process, number in ((one, first, signal.SIGINT), (two, second, signal.SIGTERM)):
            robot.send_goal(5.5, robot.pose[1])
            robot.until_moving()
            process.send_signal(number)
            robot.until(lambda: process.poll() is not None)  # noqa: B023
            robot.until_stopped()
            assert process.returncode == 0 and robot.pose[0] < 5


def test_an_exception_sends_a_stop_and_the_node_lives_on():
    faulty = """
import sys
from harmonic_clbf_ros._cli.main import main
from harmonic_clbf_ros._navigation.core import Core
step, faults = Core.step, [ZeroDivisionError("planted")]
def failing(self, t, state):
    if state[0] > 1.3 and faults:
        raise faults.pop()
    return step(self, t, state)
Core.step = failing
sys.exit(main())
"""
    with Robot() as robot:
        robot.node.create_publisher(type(grid_message(room())), "map", LATCHED).publish(grid_message(room()))
        robot.node.create_publisher(type(stamped(0, 0)), "goal_pose", LATCHED).publish(stamped(5, 1))
        with node_process("navigator", robot.namespace, command=(sys.executable, "-c", faulty), **OPTIONS):
            robot.until_reason("internal error: ZeroDivisionError: planted")
            robot.until_stopped()
            assert robot.report["status"] == "failed"
            robot.send_goal(5, 1)
            robot.until_moving()


def test_simulated_time_mismatches_and_a_jump_back():
    with Robot() as robot, node_process("navigator", robot.namespace, **OPTIONS, use_sim_time=True):
        robot.send_map()
        robot.send_goal(4, 1)
        robot.until_reason("use_sim_time is true, but no time comes on /clock")
        assert robot.pose == [1.0, 1.0, 0.0]
        robot.clock = 500.0
        robot.until_moving()
        robot.clock = 3.0
        robot.until_at(4, 1)


def test_it_names_the_other_clock_and_the_other_twist():
    from geometry_msgs.msg import Twist

    with Robot(twist=Twist, clock=5.0) as robot, node_process("navigator", robot.namespace, **OPTIONS):
        robot.until_reason("set enable_stamped_cmd_vel to false")
        robot.until_reason("odometry is on simulated time but this node is on the wall clock")
        assert "use_sim_time" in robot.report["reason"]


def test_with_no_map_it_drives_round_what_an_upside_down_laser_sees():
    import shapely
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import LaserScan

    mount, angles = (0.1, 0.05, 0.7), np.linspace(-math.pi, math.pi, 180, endpoint=False)
    walls = shapely.box(0, 0, 6, 4).exterior.union(shapely.box(2.7, 1.7, 3.3, 2.3).exterior)
    laser = {"allow_unknown": True, "scan_mount": list(mount), "scan_upside_down": True}
    with (
        Robot(pose=(1.5, 1.9, 0.0), origin=(1.5, 1.9, 0.0)) as robot,
        node_process("navigator", robot.namespace, **OPTIONS, **laser),
    ):
        scans = robot.node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        stamp = [robot.stamp()]
        robot.on_step = lambda: stamp.append(robot.stamp())

        def scan():
            x, y, yaw = robot.pose
            at = complex(x, y) + complex(*mount[:2]) * np.exp(1j * yaw)
            ends = at + 10 * np.exp(1j * (yaw + mount[2] - angles))
            beams = shapely.linestrings([[(at.real, at.imag), (end.real, end.imag)] for end in ends])
            ranges = shapely.distance(shapely.Point(at.real, at.imag), shapely.intersection(beams, walls))
            message = LaserScan(angle_min=angles[0], angle_increment=angles[1] - angles[0], range_max=10.0)
            message.header.stamp, message.header.frame_id, message.ranges = (
                stamp[-1],
                "laser",
                ranges.tolist(),
            )
            scans.publish(message)

        timer = robot.node.create_timer(0.1, scan)
        robot.send_goal(3.0, 0.0, frame="odom")
        robot.until_at(4.5, 1.9)
        robot.send_goal(4.0, 0.0, frame="odom")
        robot.until_moving()
        timer.cancel()
        robot.until_reason("scans have stopped")
        robot.until_stopped()


@pytest.mark.parametrize(
    "words, cause",
    [
        (["-p", "robot_raduis:=0.3"], "did you mean 'robot_radius'"),
        (["--fast"], "unknown argument ['--fast']"),
    ],
)
def test_bad_arguments_give_an_error_and_no_traceback(words, cause):
    done = subprocess.run(
        [*COMMAND, "navigator", "--ros-args", *words], capture_output=True, text=True, cwd=ROOT, timeout=120
    )
    assert done.returncode == 2 and cause in done.stderr.splitlines()[-1] and "Traceback" not in done.stderr


def test_a_trip_that_waits_for_a_better_pose_asks_amcl_for_one():
    from std_srvs.srv import Empty

    with Robot(origin=(0.0, 0.0, 0.0)) as robot, node_process("navigator", robot.namespace, **OPTIONS):
        asked = []
        robot.node.create_service(Empty, "request_nomotion_update", lambda _, reply: asked.append(1) or reply)
        robot.send_map()
        robot.send_pose("amcl_pose")
        robot.send_goal(5.0, 1.0)
        robot.until_moving()
        assert not asked
        robot.send_pose("amcl_pose", off=(-9.0, 0.0, 0.0))
        robot.until(lambda: asked)
        robot.send_pose("amcl_pose")
        robot.until_moving()


@pytest.mark.parametrize("corrects", [True, False])
def test_amcl_is_given_the_pose_that_the_scans_fit(corrects):
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from open_loop import cast
    from sensor_msgs.msg import LaserScan
    from std_srvs.srv import Empty

    walls, angles = (
        [(0, 6, -1, 0.05), (0, 6, 3.95, 5), (-1, 0.05, 0, 4), (5.95, 7, 0, 4)],
        np.radians(np.arange(360.0)),
    )
    cells = np.pad(np.zeros((78, 118), np.int8), 1, constant_values=100)
    options = OPTIONS | {"correct_amcl": corrects}
    with Robot(origin=(0.0, 0.0, 0.0)) as robot, node_process("navigator", robot.namespace, **options):
        scans = robot.node.create_publisher(LaserScan, "scan", 1)

        def scan():
            message = LaserScan(angle_increment=float(angles[1]), range_min=0.05, range_max=10.0)
            message.ranges = cast(robot.pose[:2], angles + robot.pose[2], walls).tolist()
            scans.publish(message)

        robot.node.create_timer(0.1, scan)
        robot.node.create_service(Empty, "request_nomotion_update", lambda _, reply: reply)
        given = robot.collect(PoseWithCovarianceStamped, "initialpose")
        robot.send_map(cells)
        robot.send_pose("amcl_pose")
        robot.send_goal(2.0, 1.5)
        robot.until_at(2.0, 1.5)
        assert not given
        robot.send_pose("amcl_pose", off=(1.5, 1.0, 1.0))
        robot.until_code("localiser_astray")
        if corrects:
            robot.until(lambda: given)
            place = given[0].pose.pose.position
            assert math.dist((place.x, place.y), robot.pose[:2]) < 0.05 and given[0].header.frame_id == "map"
        else:
            robot.wait(1.5)
            assert not given


def test_a_footprint_on_nav2s_topic_becomes_the_body():
    from geometry_msgs.msg import Point32, Polygon
    from rcl_interfaces.srv import GetParameters

    def polygon(*corners):
        return Polygon(points=[Point32(x=x, y=y) for x, y in corners])

    with Robot() as robot, node_process("navigator", robot.namespace, **OPTIONS):
        robot.send_map()
        robot.send("local_costmap/footprint", polygon((0.1, 0.1)))
        robot.until_reason("footprint")
        robot.send("local_costmap/footprint", polygon((0.9, 0.9), (-0.9, 0.9), (-0.9, -0.9), (0.9, -0.9)))
        robot.until(lambda: "footprint" not in robot.report["reason"])
        assert (
            "-0.9"
            in robot.call(GetParameters, "navigator/get_parameters", names=["footprint"])
            .values[0]
            .string_value
        )
        robot.send_goal(5.0, 1.0)
        robot.until_status("failed")
        assert robot.least_clearance > 0.9
