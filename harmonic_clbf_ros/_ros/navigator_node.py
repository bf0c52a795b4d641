"""The node `navigator`: topics, parameters and lifecycle round a `Pilot`."""

import gc
import math
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from rcl_interfaces.msg import SetParametersResult
from rclpy.duration import Duration
from rclpy.lifecycle import LifecycleNode, TransitionCallbackReturn
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from .._config import Config
from .._errors import HarmonicError
from .._files.scenario import load_scenario
from .._geometry.goal import as_goal
from .._mission.mission import Mission, Waypoint
from .._mission.pilot import Command, Pilot
from .._mission.settings import NavigatorSettings
from . import messages
from .arguments import Source
from .diagnostics import Reporter
from .display import Display
from .lockstep import Lockstep
from .parameters import declare_parameters, read_parameters
from .plane import Plane, frame_name, header, seconds
from .process import running, wall_timer
from .topics import CommandTopic, EitherDurability

_CLOCK_PATIENCE = 1.0  # s on the wall clock that simulated time may stand still
_PARTING = (0.1, 1.5)  # s that it spins on after a signal, at least and at most


class NavigatorNode(LifecycleNode):
    """Ticks on a timer, or in lockstep on each odometry message. All callbacks run on one thread."""

    def __init__(self, sources: list[Source]) -> None:
        super().__init__("navigator")
        given, settings = read_parameters(self, sources, NavigatorSettings)
        scenario = load_scenario(settings.scenario, **given.config) if settings.scenario else None
        config = scenario.config if scenario else Config(**given.config)
        declare_parameters(self, settings)
        declare_parameters(self, config, live=True)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._scenario_goal = as_goal(scenario.goal) if scenario else None
        self._base_frame, self._plane = settings.robot_base_frame, Plane(config.robot == "quadrotor")

        self._transforms = self._actions = None
        with suppress(ImportError):
            from .transforms import Transforms

            self._transforms = Transforms(self, self._plane)
        solver, painter = (
            (None, None) if settings.lockstep else (ThreadPoolExecutor(2), ThreadPoolExecutor(1))
        )
        self.get_logger().info("starting; a first run compiles for about a minute")
        lookup = self._transforms.lookup if self._transforms else None
        self.pilot = Pilot(config, settings, lookup, solver)
        self.pilot.active = False
        self._lockstep = Lockstep(self, self.pilot) if settings.lockstep else None
        with suppress(ImportError):
            from .actions import Actions

            self._actions = Actions(self, self.pilot, self._plane, self._now, painter)

        self._topic = CommandTopic(self.pilot.flies, settings.enable_stamped_cmd_vel)
        self._commands = self.create_publisher(self._topic.kind, self._topic.name, 1)
        self._reporter, self._display = Reporter(self), Display(self, self.pilot, self._plane, painter)
        self._subscribe()
        self.create_service(Trigger, "cancel", self._on_cancel)
        self._warnings = {"clock": "", "type": ""}
        self._ticked = (-math.inf, time.monotonic())  # the last tick, by the node's clock and the wall's
        self._next_survey = 0.0
        self._simulated = given.use_sim_time and not settings.lockstep
        if self._simulated:
            self.create_timer(1.0 / config.controller_frequency, self._queue_tick)
        elif self._lockstep is None:  # a timer on the system's clock would stall when that is set back
            wall_timer(self, 1.0 / config.controller_frequency, self._queue_tick)
        wall_timer(self, 0.1, self._watch)
        if settings.autostart:
            self.trigger_configure()
            self.trigger_activate()

    @property
    def lifecycle_state(self) -> tuple[int, str]:
        """Its id and label. rclpy has no public way to ask."""
        return self._state_machine.current_state

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self.pilot.active = True
        self.pilot.refusals.pop("goal", None)
        return super().on_activate(state)

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self.stand_down("cancelled: the node was deactivated")
        return super().on_deactivate(state)

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        self.stand_down("cancelled: the node was shut down")
        return super().on_shutdown(state)

    def stand_down(self, reason: str) -> None:
        """Stop the robot and take no more goals. The next ticks repeat the stop, or level a quadrotor."""
        if self.pilot.active:
            if not self.pilot.flies:
                self._send(self.pilot.halt())
            self.pilot.active = False
            self.pilot.cancel(reason)

    def recover(self, error: Exception) -> None:
        """After an exception in any callback: stop, fail the mission, and live on."""
        if not self.pilot.quiet:
            self._send(self.pilot.halt())
        self.get_logger().error("".join(traceback.format_exception(error)), throttle_duration_sec=5.0)
        self.pilot.fail(error)

    def send_last(self) -> None:
        """Send a last stop, and give it time to arrive."""
        self._send(self.pilot.halt())
        self._commands.wait_for_all_acked(Duration(seconds=0.2))

    def _subscribe(self) -> None:
        fix = PoseWithCovarianceStamped
        self._latchable = [
            EitherDurability(self, OccupancyGrid, "map", self._refusing("map", self._on_map)),
            EitherDurability(self, PoseStamped, "goal_pose", self._refusing("goal", self._on_goal)),
            EitherDurability(self, fix, "amcl_pose", self._refusing("pose", self._on_amcl)),
        ]
        self.create_subscription(fix, "initialpose", self._refusing("pose", self._on_initial_pose), 1)
        # A best-effort subscription hears both kinds of publisher. A lockstep cannot afford a loss.
        reliability = ReliabilityPolicy.RELIABLE if self._lockstep else ReliabilityPolicy.BEST_EFFORT
        newest = QoSProfile(depth=1, reliability=reliability)
        self.create_subscription(LaserScan, "scan", self._refusing("scan", self._on_scan), newest)
        self.create_subscription(Odometry, "odom", self._on_odometry, newest)

    def _refusing(self, what: str, take: Callable[[Any], None]) -> Callable[[Any], None]:
        def callback(message: Any) -> None:
            try:
                take(message)
                self.pilot.refusals.pop(what, None)
            except HarmonicError as error:
                self.pilot.refusals[what] = f"refused a {what}: {error}"
            if self._lockstep is not None:
                self._answer()

        return callback

    def _on_map(self, message: OccupancyGrid) -> None:
        self.pilot.set_map(messages.read_grid(message, self._plane), frame_name(message.header.frame_id))

    def _on_goal(self, message: PoseStamped) -> None:
        frame, goal = messages.read_waypoint(message, self._plane)
        known = self._scenario_goal  # a message can carry no region, nor leave out the heading
        if known and known.yaw is None and (goal.x, goal.y) == (known.x, known.y):
            goal = known
        self.pilot.start(Mission([Waypoint(frame, goal)]))

    def _on_amcl(self, message: PoseWithCovarianceStamped) -> None:
        pose, stamp = messages.read_pose(message.pose.pose, self._plane), seconds(message.header.stamp)
        self.pilot.localiser.hear_amcl(frame_name(message.header.frame_id), pose, stamp)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        pose = messages.read_pose(message.pose.pose, self._plane)
        self.pilot.localiser.hear_initial_pose(frame_name(message.header.frame_id), pose)

    def _on_scan(self, message: LaserScan) -> None:
        frame, stamp = frame_name(message.header.frame_id), seconds(message.header.stamp)
        if self._lockstep is None or self._lockstep.hear_scan(stamp, message.scan_time):
            self.pilot.hear_scan(messages.read_scan(message), frame, stamp or self._now())

    def _on_odometry(self, message: Odometry) -> None:
        odometry = messages.read_odometry(message, self._plane)
        if self._lockstep is None:
            self.pilot.localiser.hear_odometry(odometry, self._now())
        else:
            self._lockstep.hear_odometry(odometry)
            self._answer()

    def _on_cancel(self, request: Any, response: Any) -> Any:
        response.success, response.message = True, "cancelled" if self.pilot.busy else "there was no goal"
        self.pilot.cancel()
        return response

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        if any(one.name == "use_sim_time" and one.value != self._simulated for one in parameters):
            return SetParametersResult(successful=False, reason="use_sim_time is fixed when the node starts")
        changes = {one.name: one.value for one in parameters if one.name in Config.__dataclass_fields__}
        try:
            self.pilot.navigator.reconfigure(replace(self.pilot.navigator.config, **changes))
        except HarmonicError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _now(self) -> float:
        return self._lockstep.now if self._lockstep else seconds(self.get_clock().now().to_msg())

    def _queue_tick(self) -> None:
        """Timers are served before subscriptions. As a task, the tick comes after the data that waits."""
        if self.executor is not None:
            self.executor.create_task(self._tick)

    def _tick(self) -> None:
        now = self._now()
        if now < self._ticked[0] and self._transforms is not None:
            self._transforms.forget()
        self._ticked, self._warnings["clock"] = (now, time.monotonic()), ""
        if (command := self.pilot.tick(now)) is not None:
            self._send(command)
        self._report()

    def _answer(self) -> None:
        if self._lockstep is not None and (command := self._lockstep.answer()) is not None:
            self._display.update(self._now())
            self._report(force=True)
            self._send(command)

    def _send(self, command: Command) -> None:
        self._commands.publish(self._topic.message(command, header(self._now(), self._base_frame)))

    def _watch(self) -> None:
        """Ten times a second by the wall clock, since ticks stop with simulated time."""
        wall = time.monotonic()
        if self._simulated and wall - self._ticked[1] > _CLOCK_PATIENCE:
            self._warnings["clock"] = "use_sim_time is true, but no time comes on /clock"
            if self.pilot.active and not self.pilot.quiet:
                self._send(self.pilot.halt())
        for subscription in self._latchable:
            subscription.survey()
        if wall > self._next_survey:
            self._next_survey = wall + 1.0
            peers = self.get_subscriptions_info_by_topic(self._commands.topic_name)
            self._warnings["type"] = self._topic.mismatch(peers)
        if self._actions is not None:
            self._actions.give_feedback()
        self._display.update(self._now())
        self._report()

    def _report(self, force: bool = False) -> None:
        status, warnings = self.pilot.status, list(filter(None, self._warnings.values()))
        reason = "; ".join(filter(None, [*warnings, self.pilot.reason]))
        troubled = warnings or self.pilot.refusals or self.pilot.held
        level = 2 if status == "failed" else 1 if troubled else 0
        summary = f"{status}: {reason}" if reason else status
        self._reporter.report(self._now(), summary, level, {"status": status, "reason": reason}, force)


def run_navigator(ros_args: list[str]) -> None:
    """Run the node until a signal comes. Whatever ends it, short of SIGKILL, the robot is sent a stop."""
    sys.setswitchinterval(2e-4)  # a tick takes Python's lock back from the workers many times
    with running(NavigatorNode, ros_args) as process:
        node = process.node

        def spin_until(done: Callable[[], object]) -> None:
            while not done():
                try:
                    process.spin_until(done)
                except Exception as error:
                    node.recover(error)

        try:
            spin_until(lambda: process.signal or node.pilot.navigator._ready)
            gc.freeze()  # else a full collection walks all that Numba has loaded, which takes several ticks
            spin_until(lambda: process.signal)
        finally:
            gc.unfreeze()  # the node leaves the ROS graph, and frees its shared memory, only once collected
            if node.pilot.active or not node.pilot.quiet:
                try:
                    node.stand_down("cancelled: the node is ending")
                    least, most = (time.monotonic() + wait for wait in _PARTING)
                    spin_until(lambda: time.monotonic() > (least if node.pilot.quiet else most))
                finally:
                    node.send_last()
