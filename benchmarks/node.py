"""What the navigator's process costs, beside the first release's in the same run; and how steady it is.

Each has a robot of its own in a warehouse of 30 m by 30 m, with odometry at 50 Hz and a laser of 360 beams at
10 Hz. Nobody listens to its pictures. Run ``./run python -m benchmarks node``.
"""

import argparse
import math
import os
import secrets
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from itertools import cycle
from pathlib import Path

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._ros.description import local_discovery
from harmonic_clbf_ros._ros.messages import grid_message, scan_message
from harmonic_clbf_ros._ros.plane import Plane, header
from harmonic_clbf_ros._ros.topics import LATCHED
from harmonic_clbf_ros._sim.world import World

from .common import print_table, shelves
from .node_process import Process, navigator
from .node_rate import is_steady
from .released import released_tree

PERIOD = 0.02
FLOOR = Plane()
GOALS = ((9.0, 7.0), (1.0, 1.0))
# The most that each may be of the release's; None where there is only an aim.
TARGETS = {"Cores, idle": 0.25, "Cores, driving": 0.6, "Memory, MB": 1.0, "Processor time to start, s": None}


class Robot(Node):
    """With the process of its navigator, which is run from ``folder``."""

    process: Process

    def __init__(self, folder: Path) -> None:
        super().__init__("robot", namespace=f"benchmark_{secrets.token_hex(4)}")
        scenario = Scenario(shelves(600), None, Config(), lasers=(Laser(range_max=12.0, noise=0.01),))
        self.world, self.folder = World(scenario, np.array([1.0, 1.0, 0.0]), 0), folder
        self.status, self.command, self._places = "", np.zeros(2), cycle(GOALS)
        self.goals = self.create_publisher(PoseStamped, "goal_pose", LATCHED)
        grid = grid_message(scenario.grid, header(0.0, "map"), FLOOR)
        self.create_publisher(OccupancyGrid, "map", LATCHED).publish(grid)
        self._odometry = self.create_publisher(Odometry, "odom", 5)
        self._scans = self.create_publisher(LaserScan, "scan", 5)
        self.create_subscription(TwistStamped, "cmd_vel", self._on_command, 1)
        self.create_subscription(DiagnosticArray, "diagnostics", self._on_report, 10)
        self._stepped, self._goal = time.time(), (0.0, 0.0)
        self.create_timer(PERIOD, self._step)
        self.next_goal()

    def next_goal(self) -> None:
        self._goal = next(self._places)
        self.goals.publish(PoseStamped(header=header(0.0, "map"), pose=FLOOR.pose(*self._goal, 0.0)))

    def has_arrived(self) -> bool:
        return self.status == "arrived" and math.dist(self.world.pose[:2], self._goal) < 0.5

    def _step(self) -> None:
        world, now = self.world, time.time()
        world.advance(self.command, now - self._stepped)
        self._stepped, (x, y, yaw) = now, world.pose
        message = Odometry(header=header(now, "odom"), child_frame_id="base_link")
        message.pose.pose, message.twist.twist = FLOOR.pose(x - 1, y - 1, yaw), FLOOR.twist(*world.twist)
        self._odometry.publish(message)
        if (scan := world.scan()) is not None:
            self._scans.publish(scan_message(scan, header(now, "base_link"), 0.1))

    def _on_command(self, message: TwistStamped) -> None:
        self.command = np.array([message.twist.linear.x, message.twist.angular.z])

    def _on_report(self, message: DiagnosticArray) -> None:
        self.status = message.status[0].values[0].value


def spin(robots: list[Robot], done: Callable[[Robot], object]) -> list[tuple[float, float]]:
    """For each robot, the seconds until it is done, and its navigator's processor time by then."""
    began, ends = time.monotonic(), dict[Robot, tuple[float, float]]()
    while len(ends) < len(robots):
        robots[0].executor.spin_once(PERIOD)  # type: ignore[union-attr]
        for robot in robots:
            if robot.status == "failed" or (robot not in ends and time.monotonic() > began + 400):
                sys.exit(f"the navigator in {robot.folder} is {robot.status!r}, and does not go on")
            if robot not in ends and done(robot):
                ends[robot] = (time.monotonic() - began, robot.process.processor_time())
    return [ends[robot] for robot in robots]


def cores(robots: list[Robot], done: Callable[[Robot], object]) -> list[float]:
    before = [robot.process.processor_time() for robot in robots]
    return [
        (used - start) / seconds for start, (seconds, used) in zip(before, spin(robots, done), strict=True)
    ]


def measure(folders: list[Path], idle: float) -> dict[str, list[float]]:
    """The start lasts until the robot moves. A first start, which may compile, is not counted."""
    figures = {}
    for counted in (False, True):
        robots, executor = [Robot(folder) for folder in folders], SingleThreadedExecutor()
        with ExitStack() as stack:
            for robot in robots:
                executor.add_node(robot)
                stack.callback(robot.destroy_node)
                node = navigator(
                    robot.get_namespace(), robot.folder, initial_pose=[1, 1, 0], yaw_goal_tolerance=4
                )
                robot.process = stack.enter_context(node)
            starts = spin(robots, lambda robot: robot.command.any())
            if counted:
                spin(robots, Robot.has_arrived)
                end = time.monotonic() + idle
                figures["Cores, idle"] = cores(robots, lambda _: time.monotonic() > end)  # noqa: B023
                for robot in robots:
                    robot.next_goal()
                figures["Cores, driving"] = cores(robots, Robot.has_arrived)
                figures["Memory, MB"] = [robot.process.memory() for robot in robots]
                figures["Processor time to start, s"] = [used for _, used in starts]
    return figures


def is_cheap(idle: float) -> bool:
    """Beside the release."""
    if (release := released_tree()) is None:
        print("The costs are skipped: git cannot give the first release.")
        return True
    figures = measure([Path(__file__).parents[1], release], idle)
    print_table(
        {"": name, "now": f"{now:.3g}", "release": f"{then:.3g}", "ratio": f"{now / then:.2f}"}
        | {"target": TARGETS[name] or ""}
        for name, (now, then) in figures.items()
    )
    return all(now <= (TARGETS[name] or math.inf) * then for name, (now, then) in figures.items())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--idle", type=float, default=20.0, help="seconds to measure it idle for")
    parser.add_argument(
        "--side", type=int, default=2000, help="of the map that it solves meanwhile, in cells"
    )
    parser.add_argument("--goals", type=int, default=1000, help="over which its memory must stay flat")
    args = parser.parse_args()
    os.environ.update(local_discovery())
    rclpy.init(args=[])
    return int(not is_cheap(args.idle) & is_steady(args.side, args.goals))


if __name__ == "__main__":
    sys.exit(main())
