"""The simulator's process, with a stranger's controller and with the navigator running freely."""

import math
import signal
from importlib.util import find_spec

import numpy as np
import pytest
from ros_peers import LATCHED, ROOT, Peer, node_process

FAULTY = ROOT / "test" / "data" / "v1" / "faults_and_zones.yaml"


def test_a_strangers_controller_drives_it_and_is_judged():
    from geometry_msgs.msg import PoseStamped, Twist, Vector3
    from nav_msgs.msg import OccupancyGrid, Odometry
    from visualization_msgs.msg import MarkerArray

    options = {"start": [-0.75, 0, 0], "real_time_factor": 3, "enable_stamped_cmd_vel": False}
    with Peer() as peer, node_process("simulator", peer.namespace, **options):
        maps, goals = (
            peer.collect(OccupancyGrid, "map", LATCHED),
            peer.collect(PoseStamped, "goal_pose", LATCHED),
        )
        odometry, pictures = peer.collect(Odometry, "odom"), peer.collect(MarkerArray, "world")
        commands = peer.node.create_publisher(Twist, "cmd_vel", 1)
        peer.until(lambda: maps and goals and odometry and pictures)
        cells = np.array(maps[0].data).reshape(200, 200)
        assert cells[140, 140] == 100 and cells[100, 100] == 0 and maps[0].info.origin.position.x == -1
        assert (goals[0].pose.position.x, goals[0].pose.position.y) == (0, 0)
        assert {marker.ns for marker in pictures[0].markers if marker.points} == {"robot", "ring", "goal"}

        def towards(x):
            error = x - odometry[-1].pose.pose.position.x
            commands.publish(
                Twist(linear=Vector3(x=0.0 if abs(error) < 0.05 else max(-0.5, min(error, 0.5))))
            )

        timer = peer.node.create_timer(0.03, lambda: towards(0.0))
        peer.until(lambda: peer.report.get("outcome") == "arrived")
        assert abs(float(peer.report["min_clearance"]) - 0.25) < 1e-6  # from the border, at the start
        timer.callback = lambda: towards(2.0)
        peer.until(lambda: peer.report.get("outcome") == "unsafe")


def test_the_quadrotor_hovers_lands_and_holds_with_delay_and_never_loses_thrust():
    """The navigator runs as on a robot, on a timer and with workers; the simulator's clock waits for it."""
    from geometry_msgs.msg import WrenchStamped
    from nav_msgs.msg import Odometry

    shared = {"scenario": "quadrotor", "use_sim_time": True}
    with Peer() as peer, node_process("navigator", peer.namespace, **shared) as navigator:
        wrenches, odometry = peer.collect(WrenchStamped, "wrench", 1000), peer.collect(Odometry, "odom", 1000)
        peer.until_reason("/clock")
        with node_process("simulator", peer.namespace, **shared, lockstep=True, delay_ticks=1):
            peer.until(
                lambda: peer.report.get("status") == "arrived" or peer.report.get("outcome") == "unsafe"
            )
            landed = len(odometry)
            peer.until(lambda: len(odometry) > landed + 300)
            assert peer.report["outcome"] == "arrived" and float(peer.report["min_clearance"]) > 0
            places = np.array(
                [(one.pose.pose.position.x, one.pose.pose.position.z) for one in odometry[landed:]]
            )
            assert ((places > (-1, 0.25)) & (places < (0.5, 0.75))).all()
            navigator.send_signal(signal.SIGTERM)
            peer.until(lambda: navigator.poll() is not None)
            peer.wait(0.2)
    assert min(one.wrench.force.z for one in wrenches) > 0
    last = wrenches[-1].wrench
    assert math.isclose(last.force.z, 0.033 * 9.81) and last.torque.y == 0


def pose_estimate(x, y):
    from geometry_msgs.msg import PoseWithCovarianceStamped

    message = PoseWithCovarianceStamped()
    message.header.frame_id = "map"
    message.pose.pose.position.x, message.pose.pose.position.y = x, y
    return message


def place_of(message):
    return message.pose.pose.position.x, message.pose.pose.position.y


def test_rvizs_tools_move_the_robot_to_where_it_fits_and_set_the_goal():
    from geometry_msgs.msg import PoseStamped
    from nav_msgs.msg import Odometry

    with Peer() as peer, node_process("simulator", peer.namespace, start=[-0.75, 0, 0]):
        odometry = peer.collect(Odometry, "odom")
        estimates = peer.node.create_publisher(type(pose_estimate(0.0, 0.0)), "initialpose", 1)
        peer.until(lambda: odometry and estimates.get_subscription_count())
        timer = peer.node.create_timer(0.1, lambda: estimates.publish(pose_estimate(0.4, 0.4)))  # in a box
        peer.wait(0.6)
        assert {place_of(message) for message in odometry} == {(-0.75, 0)}
        timer.callback = lambda: estimates.publish(pose_estimate(0.8, -0.1))
        peer.until(lambda: place_of(odometry[-1]) == (0.8, -0.1))
        assert peer.report["outcome"] != "unsafe"

        goals, click = peer.collect(PoseStamped, "goal_pose", LATCHED), PoseStamped()
        click.pose.position.x = 0.7
        clicks = peer.node.create_publisher(PoseStamped, "clicked_goal", 1)
        timer.callback = lambda: clicks.publish(click)
        peer.until(lambda: click in goals)


def test_a_robot_with_faults_has_the_topics_of_a_real_one():
    from geometry_msgs.msg import PoseWithCovarianceStamped, Twist, Vector3
    from nav_msgs.msg import OccupancyGrid, Odometry
    from sensor_msgs.msg import LaserScan

    options = {
        "scenario": FAULTY,
        "use_sim_time": True,
        "real_time_factor": 4,
        "enable_stamped_cmd_vel": False,
    }
    with Peer() as peer, node_process("simulator", peer.namespace, **options):
        odometry, poses = peer.collect(Odometry, "odom"), peer.collect(PoseWithCovarianceStamped, "amcl_pose")
        front, rear = peer.collect(LaserScan, "scan"), peer.collect(LaserScan, "scan2")
        masks = [peer.collect(OccupancyGrid, f"{kind}_filter_mask", LATCHED) for kind in ("keepout", "speed")]
        peer.until(lambda: odometry and poses and front and rear and all(masks))
        commands = peer.node.create_publisher(Twist, "cmd_vel", 1)
        peer.node.create_timer(0.02, lambda: commands.publish(Twist(linear=Vector3(y=0.3))))
        peer.until(lambda: float(peer.report.get("time", 0)) > 7)
    assert [max(mask[0].data) for mask in masks] == [100, 75]
    assert (odometry[0].header.frame_id, poses[0].header.frame_id) == ("odom", "map")
    assert place_of(odometry[0]) == (1, 1) and 0 < math.dist(place_of(poses[0]), (1, 1)) < 0.09
    assert odometry[-1].twist.twist.linear.y > 0.25 and place_of(odometry[-1])[1] > 2.5
    assert (front[0].header.frame_id, rear[0].header.frame_id) == ("laser", "laser2")
    assert math.isclose(rear[0].time_increment, 0.2 / 180, rel_tol=1e-5)
    stamps = [scan.header.stamp.sec + 1e-9 * scan.header.stamp.nanosec for scan in rear]
    assert 2.0 < np.diff(stamps).max() < 3.0  # it is dead from 4 s to 6 s


@pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros comes only with a ROS installation")
def test_tf_leads_from_the_map_to_each_laser():
    from geometry_msgs.msg import PoseWithCovarianceStamped
    from rclpy.time import Time
    from tf2_msgs.msg import TFMessage
    from tf2_ros import Buffer

    with Peer() as peer, node_process("simulator", peer.namespace, scenario=FAULTY, lockstep=True):
        moving, fixed = peer.collect(TFMessage, "tf"), peer.collect(TFMessage, "tf_static", LATCHED)
        poses = peer.collect(PoseWithCovarianceStamped, "amcl_pose")
        peer.until(lambda: moving and fixed and poses)
    tree = Buffer()
    for link in moving[-1].transforms:
        tree.set_transform(link, "simulator")
    for link in fixed[0].transforms:
        tree.set_transform_static(link, "simulator")
    for frame, ahead in ("base_link", 0.0), ("laser", 0.15), ("laser2", -0.15):
        found, (x, y) = tree.lookup_transform("map", frame, Time()).transform.translation, place_of(poses[0])
        assert math.dist((found.x, found.y), (x + ahead, y)) < 1e-9 + 0.05 * abs(ahead)
