"""The `sim` command's run: the simulator in this process, and the navigator in another."""

import ctypes
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import OccupancyGrid
from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from .._errors import HarmonicError
from .._files.scenario import Scenario
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.plane import Array
from .._plots.scene import Contours, Scene
from .._sim.loop import Referee, Result
from . import diagnostics
from .arguments import Source
from .description import NodeDescription
from .markers import read_belief, read_contours
from .messages import read_grid
from .plane import seconds
from .process import running
from .simulator_node import SimulatorNode

if TYPE_CHECKING:
    from .._plots.live import LiveWindow

_QUIET = ("--log-level", "error", "--disable-external-lib-logs")
_FRAME_TIME = 0.2  # s between the frames of an animation
_CONTOUR_PATIENCE = 20.0  # s for the last picture's contours to come
_PR_SET_PDEATHSIG = 1


class Run(SimulatorNode):
    """A simulator that also waits for the navigator's report of each tick, and so knows how the trip ends."""

    def __init__(self, sources: list[Source], scenario: Scenario, draws: bool, endless: bool) -> None:
        super().__init__(sources, scenario)
        self.verdict: Result | None = None
        self.status = self.reason = ""
        self.has_driven = False
        self.contours: list[tuple[float, Contours]] = []
        self._referee = Referee(self.world)
        self._endless, self._records, self._reported = endless, draws, False
        self.values: list[tuple[float, Grid]] = []
        self._beliefs: list[tuple[float, tuple[Array, Array]]] = []
        self._frames: list[tuple[float, int, Scene]] = []
        self.create_subscription(DiagnosticArray, diagnostics.TOPIC, self._on_report, 100)
        if draws or endless:
            every = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            self.create_subscription(MarkerArray, "clbf/contours", self._on_contours, every)
            self.create_subscription(OccupancyGrid, "clbf/value", self._on_values, every)
            self.create_subscription(MarkerArray, "clbf/belief", self._on_belief, 100)

    @property
    def result(self) -> Result:
        """How the trip ended, or stood when the window was closed."""
        result = self.verdict or self._referee.verdict(self.status, self.reason, cut_short=True)
        assert result is not None
        return result

    def scene(self) -> Scene:
        """The trip so far."""
        return self._completed(self._surroundings(), self.world.trajectory, self.now)

    def frames(self) -> list[tuple[float, Scene]]:
        """The trip as it went. Pictures of the field travel slowly, so they are matched by their stamps."""
        rows = self.world.trajectory
        frames = [(rows[i, 0], self._completed(scene, rows[: i + 1], t)) for t, i, scene in self._frames]
        return [*frames, (self.world.t, self.scene())]

    def may_step(self) -> bool:
        return super().may_step() and self._reported and (self._endless or self.verdict is None)

    def step(self) -> None:
        if self._records and (not self._frames or self.now - self._frames[-1][0] > _FRAME_TIME - 1e-6):
            self._frames.append((self.now, self._steps, self._surroundings()))
        self._reported = False
        super().step()
        self.verdict = self._referee.verdict(self.status, self.reason)

    def _surroundings(self) -> Scene:
        world, scenario = self.world, self.world.scenario
        return Scene(
            scenario.grid,
            scenario.config,
            world.goal,
            hits=self.sensors.hits(),
            obstacles=world.obstacles(),
            keepout=scenario.keepout,
            speed_mask=scenario.speed_mask,
        )

    def _on_report(self, message: DiagnosticArray) -> None:
        values = {pair.key: pair.value for status in message.status for pair in status.values}
        if "status" in values and self.is_now(seconds(message.header.stamp)):
            self.status, self.reason, self._reported = values["status"], values["reason"], True
            self.has_driven |= self.status == "driving"
            if self.may_step():
                self.step()

    def _completed(self, scene: Scene, rows: Array, stamp: float) -> Scene:
        def newest(heard: list[tuple[float, Any]], otherwise: object) -> tuple[float, Any]:
            return next((one for one in reversed(heard) if one[0] <= stamp + 1e-6), (stamp, otherwise))

        contours, values = newest(self.contours, ())[1], newest(self.values, None)[1]
        believed, (sensed, tracks) = newest(self._beliefs, (None, None))
        if tracks is not None:  # they come less often than the ticks
            tracks = np.c_[tracks[:, :2] + (stamp - believed) * tracks[:, 2:4], tracks[:, 2:]]
        return replace(
            scene, contours=contours, values=values, trajectory=rows[:, 1:4], sensed=sensed, tracks=tracks
        )

    def _on_belief(self, message: MarkerArray) -> None:
        self._keep(self._beliefs, message.markers[0], read_belief(message))

    def _on_contours(self, message: MarkerArray) -> None:
        self._keep(self.contours, message.markers[0], read_contours(message))

    def _on_values(self, message: OccupancyGrid) -> None:
        self._keep(self.values, message, read_grid(message, self.plane))

    def _keep(self, heard: list[tuple[float, Any]], stamped: Any, picture: object) -> None:
        if not self._records:
            heard.clear()
        heard.append((seconds(stamped.header.stamp), picture))


def drive(scenario: Scenario, nodes: tuple[NodeDescription, NodeDescription], draws: bool, show: bool) -> Run:
    """Run to the end of the trip, or with ``show`` until the window is closed."""
    navigator, simulator = nodes
    make_run = partial(Run, scenario=scenario, draws=draws, endless=show)
    with _child(navigator) as child, running(make_run, [*simulator.ros_args(), *_QUIET]) as process:
        run = process.node

        def spin(longest: float, done: Callable[[], object]) -> None:
            end = time.monotonic() + longest
            process.spin_until(
                lambda: done() or time.monotonic() > end or process.signal or child.poll() is not None
            )
            if process.signal:
                raise KeyboardInterrupt
            if child.returncode is not None:
                raise HarmonicError(f"the navigator's process ended early, with status {child.returncode}")

        window = _window(run) if show else None
        while window.is_open if window else not run.verdict:
            spin(0.1, lambda: run.verdict and not show)
            if window:
                title = ": ".join(filter(None, (run.status, run.reason))) or "waiting to start"
                window.update(replace(run.scene(), title=title))
        if draws and not show and run.has_driven:
            spin(_CONTOUR_PATIENCE, lambda: run.contours and len(run.values) == len(run.contours))
    return run


def _window(run: Run) -> "LiveWindow":
    from .._plots.live import LiveWindow  # Matplotlib is slow to load

    return LiveWindow(run.scene(), lambda x, y: run.set_goal(Goal(x, y)))


@contextmanager
def _child(node: NodeDescription) -> Iterator["subprocess.Popen[bytes]"]:
    """A node's process that cannot outlive this one, even if this one is killed."""
    parent = os.getpid()
    prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None

    def tie_to_parent() -> None:
        if prctl is not None:
            prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)

    child = subprocess.Popen(
        [sys.executable, "-m", __name__.partition(".")[0], node.executable, *node.ros_args(), *_QUIET],
        env=os.environ | {"PYTHONWARNINGS": "ignore"},  # this process has given the map's warnings
        stdin=subprocess.DEVNULL,
        preexec_fn=tie_to_parent,
        start_new_session=True,  # Ctrl-C is for this process, which ends the other
    )
    try:
        yield child
    finally:
        child.terminate()
        try:
            child.wait(4.0)
        except subprocess.TimeoutExpired:  # it is in the middle of a solve
            child.kill()
            child.wait()
