"""The real node, with a ready configuration, driving a robot in Gazebo through ROS's topics."""

import math
import secrets
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.executors import SingleThreadedExecutor
from sensor_msgs.msg import LaserScan

from harmonic_clbf_ros import Grid
from harmonic_clbf_ros._files.resources import share_path
from harmonic_clbf_ros._geometry.plane import Pose
from harmonic_clbf_ros._geometry.regions import Box, Disc
from harmonic_clbf_ros._robots.drive import REST, Twist
from harmonic_clbf_ros._ros.description import NodeDescription
from harmonic_clbf_ros._ros.messages import grid_message, scan_message
from harmonic_clbf_ros._ros.plane import Plane, header, seconds

from .gazebo_models import CAR, DIFFERENTIAL, LASER_RATE, MECANUM
from .gazebo_robot import Robot, in_gazebo

ROBOTS = {
    "differential": (DIFFERENTIAL, "turtlebot4"),
    "car": (CAR, "small_car"),
    "mecanum": (MECANUM, "ridgeback"),
}
# Two rooms, 10 m by 6 m together, with a door of 1.8 m between them. The map lacks a crate and a pillar.
WALLS = (
    *(Box((0.0, 10.0), (y, y + 0.1)) for y in (0.0, 5.9)),
    *(Box((x, x + 0.1), (0.0, 6.0)) for x in (0.0, 9.9)),
    Box((5.0, 5.1), (0.0, 2.6)),
    Box((5.0, 5.1), (4.4, 6.0)),
)
UNMAPPED = (Box((2.7, 3.2), (1.7, 2.2)), Disc((7.0, 2.9), 0.15))
START, GOALS = (1.3, 1.3, 0.0), ((8.5, 1.4, -1.0), (1.6, 4.5, 3.0))
_TICK, _CELL = 0.05, 0.05
_TIME_LIMIT = 90.0  # s of simulated time, for each goal
_PATIENCE = 600.0  # s on the wall clock for one answer: the first may have to be compiled


class Trip(NamedTuple):
    """By Gazebo's truth. ``outcome`` is "arrived", "touched", "failed" or "timeout"."""

    outcome: str
    time: float
    clearance: float
    error: float  # m from the goal
    reason: str


def floor_plan() -> Grid:
    """The map of the `WALLS`."""
    cells = np.zeros((120, 200), np.int8)
    for wall in WALLS:
        left, right, near, far = (round(edge / _CELL) for edge in wall.bounds)
        cells[near:far, left:right] = 100
    return Grid(cells, _CELL)


def drive(name: str, goals: tuple[Pose, ...] = GOALS, seed: int = 0) -> list[Trip]:
    """One of the `ROBOTS` to each goal in turn. It has a start pose and no localiser."""
    model, configuration = ROBOTS[name]
    with (
        _node(configuration, model.laser_x) as link,
        in_gazebo(model, START, WALLS + UNMAPPED, np.random.default_rng(seed)) as robot,
    ):
        return [link.trip(robot, goal) for goal in goals]


@contextmanager
def _node(configuration: str, laser_x: float) -> Iterator["_Link"]:
    namespace, context = f"gazebo_{secrets.token_hex(4)}", rclpy.Context()
    parameters = {
        "lockstep": True,
        "enable_stamped_cmd_vel": True,
        "odom_topic": "odom",
        "scan_topics": ["scan"],
    }
    parameters |= {"scan_mount": [laser_x, 0.0, 0.0], "initial_pose": list(START)}
    ros, *words = NodeDescription("navigator", namespace, parameters).ros_args()
    file = share_path("config", f"{configuration}.yaml")
    command = [
        sys.executable,
        "-m",
        "harmonic_clbf_ros",
        "navigator",
        ros,
        "--params-file",
        str(file),
        *words,
    ]
    rclpy.init(context=context, args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    with tempfile.TemporaryFile("w+") as log, subprocess.Popen(command, stdout=log, stderr=log) as process:

        def check() -> None:
            if process.poll() is not None:
                log.seek(0)
                raise RuntimeError(f"the node has ended: {log.read()[-2000:]}")

        node = rclpy.create_node("robot", namespace=namespace, context=context)
        try:
            yield _Link(node, check)
        finally:
            process.send_signal(signal.SIGINT)
            node.destroy_node()
            rclpy.shutdown(context=context)


class _Link:
    """The robot's side of the topics. Each odometry message is a question, and a command acts a tick late."""

    def __init__(self, node: Any, check: Callable[[], None]) -> None:
        self._check, self._executor = check, SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        kinds = {"map": OccupancyGrid, "goal_pose": PoseStamped, "odom": Odometry, "scan": LaserScan}
        self._out = {topic: node.create_publisher(kind, topic, 10) for topic, kind in kinds.items()}
        self._answer, self._under_way, self._report = TwistStamped(), REST, dict[str, str]()
        node.create_subscription(
            TwistStamped, "cmd_vel", lambda message: setattr(self, "_answer", message), 10
        )
        node.create_subscription(DiagnosticArray, "diagnostics", self._on_report, 10)
        self._until(lambda: self._report and all(one.get_subscription_count() for one in self._out.values()))
        self._out["map"].publish(grid_message(floor_plan(), header(0.0, "map"), Plane()))

    def trip(self, robot: Robot, goal: Pose) -> Trip:
        self._out["goal_pose"].publish(PoseStamped(header=header(0.0, "map"), pose=Plane().pose(*goal)))
        self._until(lambda: self._report["status"] in ("planning", "driving"))
        began, robot.clearance, outcome = robot.t, math.inf, ""
        while not outcome:
            acting, self._under_way = self._under_way, self._ask(robot)
            robot.drive(acting, _TICK)
            ended = self._report["status"] in ("arrived", "failed") and self._under_way == REST
            late = robot.t > began + _TIME_LIMIT
            outcome = "touched" if robot.touched else self._report["status"] if ended else "timeout" * late
        error = math.dist(robot.pose[:2], goal[:2])
        return Trip(outcome, robot.t - began, robot.clearance, error, self._report["reason"])

    def _ask(self, robot: Robot) -> Twist:
        now, plane = 1.0 + robot.t, Plane()
        if (scan := robot.scan()) is not None:
            self._out["scan"].publish(scan_message(scan, header(now, "laser"), 1 / LASER_RATE))
        question = Odometry(header=header(now, "odom"), child_frame_id="base_link")
        question.pose.pose, question.twist.twist = plane.pose(*robot.odometry), plane.twist(*robot.twist)
        self._out["odom"].publish(question)
        self._until(lambda: abs(seconds(self._answer.header.stamp) - now) < 1e-6)
        twist = self._answer.twist
        return twist.linear.x, twist.linear.y, twist.angular.z

    def _on_report(self, message: DiagnosticArray) -> None:
        self._report = {pair.key: pair.value for pair in message.status[0].values}

    def _until(self, done: Callable[[], object]) -> None:
        deadline = time.monotonic() + _PATIENCE
        while not done():
            self._check()
            if time.monotonic() > deadline:
                raise TimeoutError(f"the node does not answer; it last said {self._report}")
            self._executor.spin_once(timeout_sec=0.1)
