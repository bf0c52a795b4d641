"""With Nav2's own client, which CI cannot install."""

import math
import threading
from importlib.util import find_spec

import pytest
from ros_peers import BRISK, Peer, Robot, node_process, rclpy, room_clearance, stamped

# Not importorskip: launch_testing's plugin would take it for the whole folder.
pytestmark = pytest.mark.skipif(
    not find_spec("nav2_simple_commander"), reason="Nav2 comes only with a ROS installation"
)


@pytest.fixture(scope="module")
def rig():
    """The client blocks, so the robot runs in a thread."""
    from nav2_simple_commander.robot_navigator import BasicNavigator

    rclpy.init(args=[])
    done = threading.Event()
    with Robot() as robot, node_process("navigator", robot.namespace, **BRISK, enable_stamped_cmd_vel=True):
        robot.send_map()
        thread = threading.Thread(target=robot.until, args=(done.is_set, math.inf))
        thread.start()
        client = BasicNavigator(namespace=robot.namespace)
        try:
            client.waitUntilNav2Active(localizer="navigator")
            yield robot, client
        finally:
            done.set()
            thread.join()
            client.destroy_node()
            rclpy.shutdown()


@pytest.fixture
def robot(rig):
    rig[0].pose = [1.0, 1.0, 0.0]
    return rig[0]


@pytest.fixture
def client(rig, robot):
    rig[1].feedback = None
    return rig[1]


def finish(client):
    feedback = []
    while not client.isTaskComplete():
        feedback += filter(None, [client.getFeedback()])
    return feedback


def until_moving(client, robot):
    while robot.command[0] < 0.3:
        assert not client.isTaskComplete()


def test_go_to_pose_with_feedback(robot, client):
    client.goToPose(stamped(5, 3, 1.0))
    feedback = finish(client)
    assert client.getResult().name == "SUCCEEDED"
    assert (
        math.dist(robot.pose[:2], (5, 3)) <= 0.25 and abs(math.remainder(robot.pose[2] - 1, math.tau)) <= 0.25
    )
    assert max(one.distance_remaining for one in feedback) > 4 and feedback[-1].distance_remaining < 0.5
    assert feedback[-1].navigation_time.sec >= 4 and feedback[-1].current_pose.pose.position.x > 4.5


def test_go_through_poses(robot, client, monkeypatch):
    from nav2_msgs.action import NavigateThroughPoses

    places, trail = [(2, 1), (1, 3), (4, 3.2)], []
    robot.on_step = lambda: trail.append(robot.pose[:2])
    poses = [stamped(*place) for place in places]
    if hasattr(wrapped := NavigateThroughPoses.Goal().poses, "goals"):
        wrapped.goals, poses = poses, wrapped
        # Nav2 1.4's client logs the len() of this message, and so raises before it sends anything.
        monkeypatch.setattr(type(poses), "__len__", lambda self: len(self.goals), raising=False)
    client.goThroughPoses(poses)
    feedback = finish(client)
    assert client.getResult().name == "SUCCEEDED"
    assert all(min(math.dist(point, place) for point in trail) < 0.27 for place in places)
    assert list(dict.fromkeys(one.number_of_poses_remaining for one in feedback)) == [3, 2, 1]


def test_get_path_and_its_errors(robot, client):
    from nav2_msgs.action import ComputePathToPose

    path = client.getPath(stamped(1, 3), stamped(5, 1), use_start=True)
    points = [(one.pose.position.x, one.pose.position.y) for one in path.poses]
    assert math.dist(points[0], (1, 3)) < 0.05 and math.dist(points[-1], (5, 1)) < 0.05
    assert min(room_clearance(*point) for point in points) > 0.22 and robot.pose == [1.0, 1.0, 0.0]
    codes = ComputePathToPose.Result
    for goal, code in (
        (stamped(3, 2), codes.GOAL_OCCUPIED),
        (stamped(30, 2), codes.GOAL_OUTSIDE_MAP),
        (stamped(1, 1, frame="dock"), codes.TF_ERROR),
    ):
        assert client.getPath(stamped(0, 0), goal) is None
        assert client.result_future.result().result.error_code == code


def test_cancel_task(robot, client):
    client.goToPose(stamped(5, 1))
    until_moving(client, robot)
    client.cancelTask()
    finish(client)
    assert client.getResult().name == "CANCELED"
    while robot.command != (0.0, 0.0):
        rclpy.spin_once(client, timeout_sec=0.05)
    assert robot.pose[0] < 4


def test_a_new_goal_aborts_the_old_and_a_bad_one_gets_its_code(robot, client):
    from action_msgs.msg import GoalStatus
    from nav2_msgs.action import ComputePathToPose

    client.goToPose(stamped(5, 1))
    until_moving(client, robot)
    first = client.result_future
    client.goToPose(stamped(3, 2))
    finish(client)
    rclpy.spin_until_future_complete(client, first)
    assert (
        first.result().status == GoalStatus.STATUS_ABORTED and "replaced" in first.result().result.error_msg
    )
    assert client.getResult().name == "FAILED"
    assert client.result_future.result().result.error_code == ComputePathToPose.Result.GOAL_OCCUPIED


def test_follow_a_path_through_poses(robot, client):
    places, trail = [(2, 0.7), (1.2, 2.5)], []
    path = client.getPathThroughPoses(stamped(1, 1), [stamped(*place) for place in places], use_start=True)
    robot.on_step = lambda: trail.append(robot.pose[:2])
    client.followPath(path)
    feedback = finish(client)
    assert client.getResult().name == "SUCCEEDED" and math.dist(robot.pose[:2], places[-1]) <= 0.25
    assert min(math.dist(point, places[0]) for point in trail) < 0.4
    assert max(one.distance_to_goal for one in feedback) > 2 and max(one.speed for one in feedback) > 0.3


def test_a_speed_mask_on_the_topic_that_its_info_names_and_a_speed_limit(robot, client):
    import numpy as np
    from nav2_msgs.msg import CostmapFilterInfo, SpeedLimit
    from nav_msgs.msg import OccupancyGrid
    from ros_peers import LATCHED, grid_message

    def until_speed(speed):
        while robot.command[0] != pytest.approx(speed):
            assert not client.isTaskComplete()

    info = CostmapFilterInfo(type=2, filter_mask_topic="slow", base=0.0, multiplier=0.01)
    client.create_publisher(CostmapFilterInfo, "speed_costmap_filter_info", LATCHED).publish(info)
    masks = client.create_publisher(OccupancyGrid, "slow", LATCHED)
    masks.publish(grid_message(np.full((80, 120), 20, np.int8)))
    limits = client.create_publisher(SpeedLimit, "speed_limit", LATCHED)
    while not masks.get_subscription_count():
        rclpy.spin_once(client, timeout_sec=0.1)
    client.goToPose(stamped(5, 1))
    until_speed(0.2)
    limits.publish(SpeedLimit(percentage=True, speed_limit=10.0))
    until_speed(0.1)
    limits.publish(SpeedLimit(speed_limit=0.0))
    masks.publish(grid_message(np.zeros((80, 120), np.int8)))
    finish(client)
    assert max(v for _, v, _ in robot.commands[-100:]) > 0.5


@pytest.mark.skipif(not find_spec("bond"), reason="bond comes only with a ROS installation")
def test_the_bond_beats_on_while_the_node_s_loop_is_busy_and_is_ended_without_its_thread():
    from bond.msg import Status

    from harmonic_clbf_ros._ros.nav2.bond import Bond

    with Peer() as peer:
        beats, bond = peer.collect(Status, "bond"), Bond(peer.node)
        try:
            bond.tell(True, 1.0)
            peer.until(lambda: len(beats) >= 10, 15)
        finally:
            bond.close()
        bond.end(2.0)
        peer.until(lambda: not beats[-1].active, 15)
    assert len({beat.instance_id for beat in beats}) == 1
