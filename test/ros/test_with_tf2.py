"""With the real tf2_ros, which CI cannot install."""

import math
from importlib.util import find_spec

import pytest
from ros_peers import BRISK, Robot, node_process

pytestmark = pytest.mark.skipif(not find_spec("tf2_ros"), reason="tf2_ros comes only with a ROS installation")


def transform(stamp, parent, child, x, y, yaw, upside_down=False):
    from geometry_msgs.msg import TransformStamped

    message = TransformStamped(child_frame_id=child)
    message.header.stamp, message.header.frame_id = stamp, parent
    shift, q = message.transform.translation, message.transform.rotation
    shift.x, shift.y, c, s = x, y, math.cos(yaw / 2), math.sin(yaw / 2)
    q.x, q.y, q.z, q.w = (c, s, 0.0, 0.0) if upside_down else (0.0, 0.0, s, c)
    return message


def test_an_offset_a_goal_in_another_frame_a_lag_and_a_jump_back():
    from ros_peers import LATCHED
    from tf2_msgs.msg import TFMessage

    origin, lagging = (4.0, -2.0, 2.0), []
    with (
        Robot(origin=origin, clock=100.0) as robot,
        node_process("navigator", robot.namespace, **BRISK, enable_stamped_cmd_vel=True, use_sim_time=True),
    ):
        tf = robot.node.create_publisher(TFMessage, "tf", 100)

        def broadcast():
            chain = [transform(robot.stamp(), "odom", "base_link", *robot.in_odometry_frame())]
            chain += [] if lagging else [transform(robot.stamp(), "map", "odom", *origin)]
            tf.publish(TFMessage(transforms=chain))

        robot.on_step = broadcast
        dock = transform(robot.stamp(), "map", "dock", 5.0, 2.0, math.pi / 2)
        robot.send("tf_static", TFMessage(transforms=[dock]), LATCHED)
        robot.send_map()
        robot.send_goal(1.0, 0.0, 0.0, frame="dock")
        robot.until_moving()
        lagging.append(robot.clock)
        robot.until_reason("transform_tolerance")
        robot.until_stopped()
        assert robot.clock - lagging.pop() >= 0.45
        robot.until_moving()
        robot.clock = 5.0
        robot.until_at(5.0, 3.0)
        assert abs(math.remainder(robot.pose[2] - math.pi / 2, math.tau)) <= 0.25


def test_a_mounting_upside_down_is_read_from_tf_and_a_flood_leaves_it_with_the_newest():
    from ros_peers import Peer
    from tf2_msgs.msg import TFMessage
    from tf2_ros import StaticTransformBroadcaster

    from harmonic_clbf_ros._ros.inbox import PollingNode
    from harmonic_clbf_ros._ros.plane import Plane, header
    from harmonic_clbf_ros._ros.transforms import Transforms

    with Peer() as peer:
        node = PollingNode("listener", context=peer.context)
        transforms, tf = Transforms(node, Plane()), peer.node.create_publisher(TFMessage, "/tf", 1000)

        def lookup(target, source):
            transforms.poll()
            return transforms.lookup(target, source)

        broadcaster = StaticTransformBroadcaster(peer.node)
        broadcaster.sendTransform(
            transform(header(9).stamp, "hull", "laser", 0.2, 0.1, 0.7, upside_down=True)
        )
        peer.until(lambda: lookup("hull", "laser") and tf.get_subscription_count())
        pose, stamp, upside_down, _ = lookup("hull", "laser")
        assert pose == pytest.approx((0.2, 0.1, 0.7)) and stamp == 0 and upside_down
        assert lookup("hull", "") is None and lookup("hull", "sonar") is None
        for i in range(1, 1001):
            stamp = header(i / 100).stamp
            tf.publish(
                TFMessage(transforms=[transform(stamp, "hull", f"arm{k}", 1.0, 0.0, 0.0) for k in range(3)])
            )
            tf.publish(TFMessage(transforms=[transform(stamp, "floor", "hull", i / 100, 0.0, 0.0)]))
        peer.wait(1.0)
        assert lookup("floor", "laser")[:2] == (pytest.approx((10.2, 0.1, 0.7)), 10)
        assert lookup("arm2", "floor").pose == pytest.approx((-11, 0, 0))
        node.destroy_node()


def test_with_only_a_start_pose_it_publishes_the_transform_until_a_localiser_does():
    from tf2_msgs.msg import TFMessage

    options = {**BRISK, "enable_stamped_cmd_vel": True, "initial_pose": [1, 1, 0]}
    with Robot(origin=(1.0, 1.0, 0.0)) as robot, node_process("navigator", robot.namespace, **options):
        heard = robot.collect(TFMessage, "tf")
        robot.send_map()
        robot.send_goal(2, 1)
        robot.until_at(2, 1)
        (own,) = heard[-1].transforms
        assert (own.header.frame_id, own.child_frame_id, own.transform.translation.x) == ("map", "odom", 1)
        tf = robot.node.create_publisher(TFMessage, "tf", 100)
        robot.on_step = lambda: tf.publish(
            TFMessage(transforms=[transform(robot.stamp(), "map", "odom", 1.01, 1.0, 0.0)])
        )
        robot.until(lambda: {one.transforms[0].transform.translation.x for one in heard[-50:]} == {1.01}, 20)


def test_held_to_a_fifth_of_a_core_it_arrives_beside_100_hz_of_other_transforms():
    from ros_peers import held_to_a_fifth
    from tf2_msgs.msg import TFMessage

    origin = (4.0, -2.0, 2.0)
    with (
        Robot(origin=origin) as robot,
        node_process("navigator", robot.namespace, **BRISK, enable_stamped_cmd_vel=True) as process,
    ):
        tf, reasons = robot.node.create_publisher(TFMessage, "tf", 100), set()

        def broadcast():
            for link in (("map", "odom", *origin), ("odom", "base_link", *robot.in_odometry_frame())):
                tf.publish(TFMessage(transforms=[transform(robot.stamp(), *link)]))
            for arm in ("left", "right"):
                joints = [transform(robot.stamp(), "base_link", f"{arm}{i}", 0.1, 0.0, 0.0) for i in range(6)]
                tf.publish(TFMessage(transforms=joints))
            reasons.add(robot.report.get("code"))

        robot.on_step = broadcast
        robot.send_map()
        robot.send_goal(1.5, 1.0)
        robot.until_at(1.5, 1.0)
        reasons.clear()
        with held_to_a_fifth(process):
            robot.send_goal(5.0, 3.0)
            robot.until_at(5.0, 3.0)
        assert "stale_transform" not in reasons
