"""The node `simulator`: a `World` behind the topics of a robot."""

import math
import time
from contextlib import suppress
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from .._errors import HarmonicError, InputError
from .._files.scenario import Scenario, open_scenario
from .._geometry.goal import Goal
from .._geometry.plane import Pose
from .._mission.settings import SimulatorSettings
from .._robots.base import GroundRobot
from .._sim.world import World
from . import messages
from .arguments import Source
from .diagnostics import Reporter
from .markers import world_message
from .parameters import declare_parameters, read_parameters
from .plane import Plane, frame_name, header, seconds
from .process import running, wall_timer
from .simulated_sensors import MAP, SimulatedSensors
from .topics import LATCHED, CommandTopic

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
        start = scenario.start(np.random.default_rng(config.seed))
        self.world = World(
            scenario, start, config.seed, replace(scenario.faults, delay_ticks=settings.delay_ticks)
        )
        self.plane = Plane(not isinstance(self.world.robot, GroundRobot))

        self._lockstep, self._paced = settings.lockstep, settings.real_time_factor < math.inf
        self._own_time = settings.lockstep or given.use_sim_time
        self._dt, self._steps = 1.0 / config.controller_frequency, 0
        self._command: tuple[float, ...] | None = None
        self._put_down: Pose | None = None
        self._commanded = self._asked = 0.0  # by simulated time, and by the wall clock
        self._answered = self._due = False
        self._sent_goal: PoseStamped | None = None

        self._goals = self.create_publisher(PoseStamped, "goal_pose", LATCHED)
        for topic, grid in (
            ("map", scenario.grid if scenario.give_map else None),
            ("keepout_filter_mask", scenario.keepout),
            ("speed_filter_mask", scenario.speed_mask),
        ):
            if grid is not None:
                message = messages.grid_message(grid, header(self.now, MAP), self.plane)
                self.create_publisher(OccupancyGrid, topic, LATCHED).publish(message)
        self._clock_topic = self.create_publisher(Clock, "clock", 1) if self._own_time else None
        self._markers = self.create_publisher(MarkerArray, "world", 1)
        self._reporter = Reporter(self)
        self.sensors = SimulatedSensors(self, self.world, self.plane, settings.lockstep)
        self._topic = CommandTopic(self.plane.upright, settings.enable_stamped_cmd_vel)
        self._commands = self.create_subscription(self._topic.kind, self._topic.name, self._on_command, 1)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, 1)
        # RViz's goal tool is volatile, and would warn of the navigator's latched subscription to goal_pose.
        self.create_subscription(PoseStamped, "clicked_goal", lambda goal: self._goals.publish(goal), 1)
        if not self.plane.upright:
            self.create_subscription(PoseWithCovarianceStamped, "initialpose", self._on_initial_pose, 1)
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
                u = robot.idle_input() if silent else world.inputs_for((u[0], u[1], u[2]), self._dt)
            world.advance(u, self._dt)
        if self._put_down is not None and not world.place(self._put_down):
            self.get_logger().warning("initialpose: the robot does not fit there, and stays where it is")
        self._put_down = None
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
        idle = tuple(self.world.robot.idle_input()) if self.plane.upright else (0.0, 0.0, 0.0)
        self._command = command if all(abs(value) < 1e6 for value in command) else idle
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
        if message != self._sent_goal and frame in ("", MAP):
            self.world.set_goal(goal)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        """RViz's 2D Pose Estimate moves the robot, or its belief alone would move."""
        with suppress(HarmonicError):
            if frame_name(message.header.frame_id) in ("", MAP):
                self._put_down = messages.read_pose(message.pose.pose, self.plane)

    def _publish_goal(self, goal: Goal) -> None:
        pose = self.plane.pose(goal.x, goal.y, goal.yaw or 0.0)
        self._sent_goal = PoseStamped(header=header(self.now, MAP), pose=pose)
        self._goals.publish(self._sent_goal)

    def _publish_state(self) -> None:
        now = self.now
        if self._clock_topic is not None:
            self._clock_topic.publish(Clock(clock=header(now).stamp))
        self.sensors.publish(now, self._steps)
        self._asked = time.monotonic()

    def _watch(self) -> None:
        self.sensors.survey()
        if self._lockstep and time.monotonic() - self._asked > _ASK_AGAIN:
            self._publish_state()
        if self._markers.get_subscription_count():
            self._markers.publish(
                world_message(self.world, self.sensors.hits(), header(self.now, MAP), self.plane)
            )
        world = self.world
        outcome = world.outcome or ("running" if self._command else "waiting")
        warning = self._topic.mismatch(self.get_publishers_info_by_topic(self._commands.topic_name))
        if self._command is None:
            summary = warning or f"waiting for a command on {self._commands.topic_name}"
        else:
            summary = f"{outcome} at {world.t:.2f} s, least clearance {world.min_clearance:.3f} m"
            summary += f": {world.breach}" * bool(world.breach)
        values = {"outcome": outcome, "time": f"{world.t:g}", "min_clearance": f"{world.min_clearance:g}"}
        level = 2 if outcome == "unsafe" else 1 if warning or outcome == "timeout" else 0
        self._reporter.report(self.now, summary, level, values)


def run_simulator(ros_args: list[str]) -> None:
    """Run the node until a signal comes."""
    with running(SimulatorNode, ros_args) as process:
        process.spin_until(lambda: process.signal)
