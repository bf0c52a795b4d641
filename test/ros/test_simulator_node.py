"""The simulator's process, with a stranger's controller and with the navigator running freely."""

import math
import signal

import numpy as np
from ros_peers import LATCHED, Peer, node_process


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
        assert {marker.ns for marker in pictures[0].markers if marker.points} == {"robot", "goal"}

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
