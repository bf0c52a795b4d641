"""The node `simulator`: a `World` behind the topics of a robot."""

import math
import time

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import MarkerArray

from .._errors import HarmonicError, InputError
from .._files.scenario import Scenario, open_scenario
from .._geometry.goal import Goal
from .._geometry.plane import Array, compose, transform
from .._mission.settings import SimulatorSettings
from .._perception.scan import Scan
from .._robots.base import GroundRobot
from .._sim.drive import Imperfections
from .._sim.world import World
from . import messages
from .arguments import Source
from .diagnostics import Reporter
from .markers import world_message
from .parameters import declare_parameters, read_parameters
from .plane import Plane, header, seconds
from .process import running, wall_timer
from .topics import LATCHED, CommandTopic

_FRAME = "map"
_BASE_TIMEOUT = 0.5  # s without a command after which the base stops, as a real one should
_ASK_AGAIN = 0.3  # s on the wall clock: a message sent before both ends have met is lost


class SimulatorNode(Node):
    """Takes steps of one controller period, from the first command on.

    In lockstep a step waits for the answer to the last odometry; else it takes the newest command.
    """

    def __init__(self, sources: list[Source], scenario: Scenario | None = None) -> None:
        super().__init__("simulator", namespace="sim")
        given, settings = read_parameters(self, sources, SimulatorSettings)
        if settings.real_time_factor > 100 and not settings.lockstep:
            raise InputError("a real_time_factor above 100 needs lockstep")
        places = (settings.start or None, settings.goal or None)
        scenario = scenario or open_scenario(settings.scenario, *places, **given.config)
        config = scenario.config
        declare_parameters(self, settings)
        declare_parameters(self, config)
        self.imperfections = Imperfections(delay_ticks=settings.delay_ticks)
        start = scenario._start(np.random.default_rng(config.seed))
        self.world = World(scenario, start, config.seed, self.imperfections)
        self.plane = Plane(not isinstance(self.world.robot, GroundRobot))
        self.scan: Scan | None = None

        self._lockstep, self._paced = settings.lockstep, settings.real_time_factor < math.inf
        self._own_time = settings.lockstep or given.use_sim_time
        self._dt, self._steps = 1.0 / config.controller_frequency, 0
        self._command: tuple[float, float] | None = None
        self._commanded = self._asked = 0.0  # by simulated time, and by the wall clock
        self._answered = self._due = False
        self._sent_goal: PoseStamped | None = None

        # Odometry's publisher comes last: whoever has met it knows of the others.
        self._goals = self.create_publisher(PoseStamped, "goal_pose", LATCHED)
        if scenario._give_map:
            grid = messages.grid_message(scenario.grid, header(self.now, _FRAME), self.plane)
            self.create_publisher(OccupancyGrid, "map", LATCHED).publish(grid)
        self._scans = self.create_publisher(LaserScan, "scan", 1) if scenario._laser else None
        self._clock_topic = self.create_publisher(Clock, "clock", 1) if self._own_time else None
        self._markers = self.create_publisher(MarkerArray, "world", 1)
        self._reporter = Reporter(self)
        self._odometry = self.create_publisher(Odometry, "odom", 1)
        self._topic = CommandTopic(self.plane.upright, settings.enable_stamped_cmd_vel)
        self._commands = self.create_subscription(self._topic.kind, self._topic.name, self._on_command, 1)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 1)
        if self.world.goal is not None:
            self._publish_goal(self.world.goal)
        if self._paced:
            wall_timer(self, self._dt / settings.real_time_factor, self._on_timer)
        wall_timer(self, 0.1, self._watch)

    @property
    def now(self) -> float:
        """What it stamps its messages with. To ROS, a stamp of zero would mean that there is none."""
        return (self._steps + 1) * self._dt if self._own_time else seconds(self.get_clock().now().to_msg())

    def set_goal(self, goal: Goal) -> None:
        """Judge by another goal, and publish it."""
        self.world.set_goal(goal)
        self._publish_goal(goal)

    def hits(self) -> Array:
        """Where the beams of the last scan ended."""
        if self.scan is None:
            return np.empty((0, 2))
        scan, beams = self.scan, np.flatnonzero(np.isfinite(self.scan.ranges))
        angles = scan.angle_min + beams * scan.angle_increment
        return transform(scan.pose, scan.ranges[beams, None] * np.c_[np.cos(angles), np.sin(angles)])

    def may_step(self) -> bool:
        """Is all there that the next step waits for."""
        return (self._due or not self._paced) and (self._answered or not self._lockstep)

    def step(self) -> None:
        """Let one period pass, and publish the state after it."""
        world, robot = self.world, self.world.robot
        if self._command is not None:
            u = np.array(self._command)
            if isinstance(robot, GroundRobot):
                silent = world.t - self._commanded > _BASE_TIMEOUT
                u = robot.idle_input() if silent else robot.from_twist(world.state, u[0], u[1], self._dt)
            world.advance(u, self._dt)
        self._steps += 1
        self._answered = self._due = False
        self._publish_state()

    def _on_timer(self) -> None:
        self._due = True
        if self.may_step():
            self.step()

    def _on_command(self, message: object) -> None:
        stamped = getattr(message, "header", None)
        if self._lockstep and stamped and not self.is_now(seconds(stamped.stamp)):
            return
        command = self._topic.read(message)
        usable = all(abs(value) < 1e6 for value in command)
        self._command = command if usable else tuple(self.world.robot.idle_input())
        self._commanded, self._answered = self.world.t, True
        if self.may_step():
            self.step()

    def is_now(self, stamp: float) -> bool:
        """Is this the stamp of the last odometry."""
        return abs(stamp - self.now) < self._dt / 2

    def _on_goal(self, message: PoseStamped) -> None:
        try:
            frame, goal = messages.read_waypoint(message, self.plane)
        except HarmonicError:
            return  # the controller refuses it too
        if message != self._sent_goal and frame in ("", _FRAME):
            self.world.set_goal(goal)

    def _publish_goal(self, goal: Goal) -> None:
        pose = self.plane.pose(goal.x, goal.y, goal.yaw or 0.0)
        self._sent_goal = PoseStamped(header=header(self.now, _FRAME), pose=pose)
        self._goals.publish(self._sent_goal)

    def _publish_state(self) -> None:
        world, laser, now = self.world, self.world.scenario._laser, self.now
        if self._clock_topic is not None:
            self._clock_topic.publish(Clock(clock=header(now).stamp))
        if laser is not None and self._scans is not None:
            every = math.ceil(1.0 / (laser.frequency * self._dt) - 1e-6)
            if self._steps % every == 0 and (scan := world.scan() or self.scan) is not None:
                self.scan, frame = scan, "laser" if any(laser.pose) else "base_link"
                self._scans.publish(messages.scan_message(scan, header(now, frame), every * self._dt))
        x, y, theta, *rest = world.state.tolist()
        message = Odometry(header=header(now, _FRAME), child_frame_id="base_link")
        message.pose.pose = self.plane.pose(x, y, theta)
        if self.plane.upright:
            forward, up, _ = compose((0.0, 0.0, -theta), (rest[0], rest[1], 0.0))
            message.twist.twist = self.plane.twist(forward, up, rest[2])
        else:
            message.twist.twist = self.plane.twist(*map(float, world.twist))
        self._odometry.publish(message)
        self._asked = time.monotonic()

    def _watch(self) -> None:
        if self._lockstep and time.monotonic() - self._asked > _ASK_AGAIN:
            self._publish_state()
        if self._markers.get_subscription_count():
            self._markers.publish(
                world_message(self.world, self.hits(), header(self.now, _FRAME), self.plane)
            )
        world = self.world
        outcome = world.outcome or ("running" if self._command else "waiting")
        warning = self._topic.mismatch(self.get_publishers_info_by_topic(self._commands.topic_name))
        if self._command is None:
            summary = warning or f"waiting for a command on {self._commands.topic_name}"
        else:
            summary = f"{outcome} at {world.t:.2f} s, least clearance {world.min_clearance:.3f} m"
        values = {"outcome": outcome, "time": f"{world.t:g}", "min_clearance": f"{world.min_clearance:g}"}
        level = 2 if outcome == "unsafe" else 1 if warning or outcome == "timeout" else 0
        self._reporter.report(self.now, summary, level, values)


def run_simulator(ros_args: list[str]) -> None:
    """Run the node until a signal comes."""
    with running(SimulatorNode, ros_args) as process:
        process.spin_until(lambda: process.signal)
