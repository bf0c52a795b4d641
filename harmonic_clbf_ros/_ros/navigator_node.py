"""The node `navigator`: timers, parameters and lifecycle round a `Pilot`."""

import gc
import math
import sys
import time
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

from lifecycle_msgs.msg import Transition
from rcl_interfaces.msg import SetParametersResult
from rclpy.lifecycle import TransitionCallbackReturn
from std_srvs.srv import Trigger

from .._config import Config
from .._errors import HarmonicError, InputError
from .._geometry.goal import as_goal
from .._mission.pilot import Command, Pilot
from .._mission.report import report
from .._mission.settings import NavigatorSettings
from .._reasons.node import NodeReason
from .._reasons.why import FINE
from .amcl import Amcl
from .arguments import Source
from .commands import Commands
from .diagnostics import Reporter
from .display import Display
from .inbox import PollingNode
from .lockstep import Lockstep
from .loop import Loop, Timer
from .occasional import Occasional
from .parameters import declare_parameters, read_parameters
from .plane import Plane
from .process import running
from .replies import insist
from .simulated_clock import SimulatedClock
from .streams import Streams
from .topics import read_twist

_CLOCK_PATIENCE = 1.0  # s on the wall clock that simulated time may stand still
_FASTEST_CLOCK = 10  # times real time, up to which simulated time gets all its ticks
_PARTING = (0.1, 1.5)  # s that it spins on after a signal, at least and at most
_RESTING_PERIOD = 0.24  # s, at least, between the ticks of a robot that stands and has no goal
_SURVEY_PERIOD = 0.5  # s between looks at the ROS graph


class NavigatorNode(PollingNode):
    """Ticks on a timer, or in lockstep on each odometry message. A `Loop` runs one callback at a time."""

    def __init__(self, sources: list[Source]) -> None:
        super().__init__("navigator")
        given, settings = read_parameters(self, sources, NavigatorSettings)
        scenario = None
        if settings.scenario:
            from .._files.scenario import read_scenario  # which brings Pillow, of no use on a robot

            scenario = read_scenario(settings.scenario, **given.config)
        config = scenario.config if scenario else Config(**given.config)
        declare_parameters(self, settings)
        declare_parameters(self, config, live=True)
        self.add_on_set_parameters_callback(self._on_parameters)
        self._settings, plane = settings, Plane(config.robot == "quadrotor")
        period = 1.0 / config.controller_frequency
        self._simulated_clock = (
            SimulatedClock(self, period) if given.use_sim_time and not settings.lockstep else None
        )

        self._transforms = self._nav2 = None
        with suppress(ImportError):
            from .transforms import Transforms

            self._transforms = Transforms(self, plane)
        solver, reducer, painter = (None if settings.lockstep else ThreadPoolExecutor(n) for n in (2, 1, 1))
        self.pilot = Pilot(
            config, settings, self._transforms.lookup if self._transforms else None, solver, reducer
        )
        self.pilot.active = False
        self._lockstep = Lockstep(self, self.pilot, settings) if settings.lockstep else None
        self._occasional = Occasional(self, self.pilot, plane, settings, self._answer)
        if settings.nav2_role == "none":  # else the goals are bt_navigator's
            self._occasional.subscribe_goals(as_goal(scenario.goal) if scenario else None)
        try:
            from .nav2.servers import Servers
        except ImportError as error:
            if settings.nav2_role != "none":
                raise InputError(f"nav2_role needs Nav2 to be installed and sourced ({error})") from None
            if topics := " and ".join(settings.filter_info_topics):
                raise InputError(
                    f"the zones of the costmap filter on {topics} cannot be heard without nav2_msgs: source "
                    'Nav2, or set filter_info_topics to [""] and publish the mask on keepout_filter_mask or '
                    "speed_filter_mask"
                ) from None
        else:
            self._nav2 = Servers(self, self.pilot, settings, plane, self._occasional, painter)

        self._commands = Commands(self, self.pilot, settings)
        for topic, kind in settings.driver_topics.items():
            take = partial(self._on_teleop, kind)
            self._commands.listen(topic, self._occasional.refusing("teleop command", take))
        self._reporter = Reporter(self)
        self._display = Display(self, self.pilot, plane, painter, settings.nav2_role == "none")
        on_arrival = self._answer if self._lockstep else None
        self._streams = Streams(
            self, settings, plane, self._lockstep or self.pilot, self._transforms, on_arrival
        )
        self._amcl = Amcl(self, self.pilot, plane, settings.correct_amcl)
        self.create_service(Trigger, "cancel", self._on_cancel)
        self._warnings = {"clock": FINE, "type": FINE}
        self._ticked = (-math.inf, time.monotonic())  # the last tick, by the node's clock and the wall's
        self._next_survey, self._has_localiser = 0.0, False
        self.wall_timers: list[Timer] = [(0.1, self._watch)]
        if (clock := self._simulated_clock) is not None:
            self.wall_timers.insert(0, (period / _FASTEST_CLOCK, partial(self._tick_if_due, clock)))
        elif self._lockstep is None:
            self.wall_timers.insert(0, (period, self._tick))

        self._self_started = settings.autostart
        for service in self.services:
            if service.srv_name.endswith("/change_state"):
                service.callback = partial(self._on_change_state, service.callback)
            if service.srv_name.endswith(("/change_state", "/get_state")):
                insist(service, lambda: self.pilot.resting)
        if settings.autostart:
            self.trigger_configure()
            self.trigger_activate()

    @property
    def lifecycle_state(self) -> tuple[int, str]:
        """Its id and label. rclpy has no public way to ask."""
        return self._state_machine.current_state

    @property
    def has_ticks_left(self) -> bool:
        """Will it send more stop commands unasked. In lockstep it only answers."""
        return not self.pilot.quiet and self._lockstep is None

    def now(self) -> float:
        """The time, in seconds."""
        if self._lockstep is not None:
            return self._lockstep.now
        if self._simulated_clock is not None:
            return self._simulated_clock.now()
        return time.time()  # which is ROS's system time, and far cheaper to ask

    def on_activate(self, state: Any) -> TransitionCallbackReturn:
        self.pilot.active = True
        self.pilot.refusals.pop("goal", None)
        return super().on_activate(state)

    def on_deactivate(self, state: Any) -> TransitionCallbackReturn:
        self.stand_down("the node was deactivated")
        if self._nav2 is not None:
            self._nav2.deactivate(self.now())
        return super().on_deactivate(state)

    def on_shutdown(self, state: Any) -> TransitionCallbackReturn:
        self.stand_down("the node was shut down")
        return super().on_shutdown(state)

    def stand_down(self, why: str) -> None:
        """Take no more goals. The next ticks stop the robot, or level a quadrotor."""
        if self.pilot.active:
            self.pilot.active = False
            self.pilot.cancel(why)

    def recover(self, error: Exception) -> None:
        """After an exception in any callback: stop, fail the mission, and live on."""
        if not self.pilot.quiet:
            self._send(self.pilot.halt())
        self.get_logger().error("".join(traceback.format_exception(error)), throttle_duration_sec=5.0)
        self.pilot.fail(error)

    def send_last(self) -> None:
        """Play out what is left of the stop, and give the last command time to arrive."""
        while self.pilot.navigator.is_stopping:
            self._send(self.pilot.halt())
            time.sleep(1 / self.pilot.navigator.config.controller_frequency)
        self._send(self.pilot.idle)
        self._commands.flush()

    def destroy_node(self) -> None:
        if nav2 := getattr(self, "_nav2", None):  # rclpy also destroys a node whose start has failed
            nav2.close()
        super().destroy_node()

    def _on_change_state(self, change: Callable[[Any, Any], Any], request: Any, response: Any) -> Any:
        """A node that has started itself gives way to a lifecycle manager, which begins by configuring."""
        wanted = request.transition
        configure = wanted.label == "configure" or wanted.id == Transition.TRANSITION_CONFIGURE
        if self._self_started and configure and self.pilot.active:
            self.trigger_deactivate()
            self.trigger_cleanup()
        self._self_started = False
        return change(request, response)

    def _on_teleop(self, kind: str, message: Any) -> None:
        self.pilot.hear_teleop(read_twist(message), self.now(), kind)

    def _on_cancel(self, request: Any, response: Any) -> Any:
        response.success, response.message = True, "cancelled" if self.pilot.busy else "there was no goal"
        self.pilot.cancel()
        return response

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        simulated = self._simulated_clock is not None
        if any(one.name == "use_sim_time" and one.value != simulated for one in parameters):
            return SetParametersResult(successful=False, reason="use_sim_time is fixed when the node starts")
        changes = {one.name: one.value for one in parameters if one.name in Config.__dataclass_fields__}
        try:
            self.pilot.reconfigure(replace(self.pilot.navigator.config, **changes))
        except HarmonicError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _tick_if_due(self, clock: SimulatedClock) -> None:
        if clock.tick_is_due():
            self._tick()

    def _tick(self) -> None:
        now, pilot, before = self.now(), self.pilot, self._ticked[0]
        if pilot.resting and 0 <= now - before < _RESTING_PERIOD:
            self._ticked = (before, time.monotonic())
            return
        if now < before and self._transforms is not None:
            self._transforms.forget()
        self._ticked, self._warnings["clock"] = (now, time.monotonic()), FINE
        self._streams.poll(now)
        if (command := pilot.tick(now)) is not None:
            self._send(command)
        self._streams.poll_clouds(now)
        pilot.sensors.start_reducing(now)
        self._report()

    def _answer(self) -> None:
        if self._lockstep is not None:
            self._streams.poll(self._lockstep.now)
            self._streams.poll_clouds(self._lockstep.now)
            if (command := self._lockstep.answer()) is not None:
                self._display.update(self.now())
                self._report(force=True)
                self._send(command)

    def _send(self, command: Command) -> None:
        self._commands.send(command, self.now())

    def _watch(self) -> None:
        """Ten times a second by the wall clock, since ticks stop with simulated time."""
        wall, now, pilot = time.monotonic(), self.now(), self.pilot
        if self._simulated_clock and wall - self._ticked[1] > _CLOCK_PATIENCE:
            self._warnings["clock"] = NodeReason.NO_CLOCK()
            if not pilot.quiet:
                self._send(pilot.halt())
        if self._nav2 is not None:
            self._nav2.update(now)
        if self._transforms and not self._has_localiser and (link := pilot.localiser.start_transform()):
            self._transforms.stand_in(*link, now + self._settings.transform_tolerance)
        surveys = wall > self._next_survey
        if surveys:
            self._next_survey = wall + 0.99 * _SURVEY_PERIOD
            self._survey()
        if surveys or not pilot.resting:
            self._answer()
            self._display.update(now)
        if surveys or (self._lockstep and not pilot.resting):  # else the ticks report
            self._report()

    def _survey(self) -> None:
        if self._simulated_clock is not None:
            self._simulated_clock.pass_on()
        self._occasional.survey()
        self._streams.survey()
        self._amcl.update(self.now())
        self._warnings["type"] = self._commands.mismatch()
        if self._transforms and self.pilot.localiser.start_transform():
            self._has_localiser = self.count_publishers(self.resolve_topic_name("amcl_pose")) > 0

    def _report(self, force: bool = False) -> None:
        status, reason, code, level = report(self.pilot, self._warnings.values())
        values = {"status": status, "reason": reason, "code": code}
        if (view := self.pilot.navigator.view) is not None and not self.pilot.flies:
            x, y, yaw = view.correction
            values |= {"correction_x": f"{x:.3f}", "correction_y": f"{y:.3f}", "correction_yaw": f"{yaw:.3f}"}
        self._reporter.report(self.now(), f"{status}: {reason}" if reason else status, level, values, force)


def run_navigator(ros_args: list[str], on_ready: Callable[[], object]) -> None:
    """Run the node until a signal comes. Whatever ends it, short of SIGKILL, the robot is sent a stop."""
    sys.setswitchinterval(2e-4)  # a tick takes Python's lock back from the workers many times
    with running(NavigatorNode, ros_args) as process:
        node = process.node
        loop = Loop(node.wall_timers, node.recover)
        in_charge = True
        try:
            with loop.beside(process.executor):
                loop.run_until(lambda: process.signal or node.pilot.navigator.ready)
                gc.freeze()  # else a full collection walks all that Numba has loaded, for several ticks
                on_ready()
                loop.run_until(lambda: process.signal)
                if in_charge := node.pilot.active or not node.pilot.quiet:
                    loop.call(partial(node.stand_down, "the node is ending"))
                    least, most = (time.monotonic() + wait for wait in _PARTING)
                    loop.run_until(lambda: time.monotonic() > (most if node.has_ticks_left else least))
        finally:
            gc.unfreeze()  # the node leaves the ROS graph, and frees its shared memory, only once collected
            if in_charge:
                node.send_last()
