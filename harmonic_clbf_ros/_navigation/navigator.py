"""The navigator: all that the ROS node does, for any simulator or robot."""

import dataclasses
from concurrent.futures import Executor, Future
from typing import Any, Literal

import numpy as np

from .._config import Config
from .._control.catalogue import make_controller
from .._errors import Cause, HarmonicError, InputError, UnreachableError
from .._field.field import Field
from .._geometry.goal import as_goal
from .._geometry.grid import Grid
from .._geometry.plane import Array, numbers
from .._perception.scan import Scan
from .._robots.catalogue import make_robot
from . import jobs
from .guide import Guide
from .routes import Request
from .senses import Senses
from .trip import Trip
from .warm_up import warm_up

Status = Literal["idle", "planning", "driving", "arrived", "failed"]


def _seconds(t: Any) -> float:
    return numbers([t], "the time", 1)[0]


class Navigator:
    """Give it a map, a goal and perhaps scans; then call `step` on every tick.

    On its own it is deterministic, and solves inside the call that needs it. With a ``worker``, a thread pool
    of two, no call waits for a solve. Make all calls from one thread.
    """

    def __init__(self, config: Config | None = None, *, worker: Executor | None = None) -> None:
        config = Config() if config is None else config
        if not isinstance(config, Config):
            raise InputError(f"a Navigator needs a Config, not {type(config).__name__}")
        self._config = config
        self._worker = worker
        self._robot = make_robot(config)
        self._controller = make_controller(config)
        self._guide = Guide(config, worker)
        self._senses = Senses(config)
        self._trip: Trip | None = None
        self._cause: Cause | None = None
        self._status: Status = "idle"
        self._reason = ""
        self._compiled = jobs.start(worker, lambda: warm_up(config))
        if worker is None:
            self._compiled.result()

    @property
    def config(self) -> Config:
        """The parameters in force."""
        return self._config

    @property
    def status(self) -> Status:
        """One of "idle", "planning", "driving", "arrived" and "failed"."""
        return self._status

    @property
    def reason(self) -> str:
        """Why it waits or failed, for a person; empty while all is well."""
        if self._status == "idle" and not self._reason:
            return "waiting for a goal" if self._guide.grid else "waiting for a map and a goal"
        return self._reason

    @property
    def field(self) -> Field | None:
        """The field of the whole map that it drives on."""
        return None if self._guide.route is None else self._guide.route.field

    @property
    def distance_remaining(self) -> float | None:
        """The length of the descent line from the robot to the goal, where there is one."""
        if self._trip is None:
            return 0.0 if self._status == "arrived" else None
        return self._trip.distance_remaining()

    def set_map(self, grid: Grid) -> None:
        """Use this map. Until it is solved, a trip goes on down the old field and brakes for new walls."""
        if not isinstance(grid, Grid):
            raise InputError(f"set_map needs a Grid, such as load_map gives, not {type(grid).__name__}")
        before = self._guide.grid
        if grid == before:
            return
        self._guide.grid = grid
        if self._trip is None:
            self._guide.request()
        else:
            self._trip.solve_again()
        if self._worker is None:
            try:
                self._guide.collect()
            except UnreachableError as error:
                self._fail(error)
            except InputError:
                self._guide.grid = before
                raise

    def set_goal(self, goal: Any) -> None:
        """Go to (x, y), (x, y, yaw) or a scenario's goal region, in place of any goal before."""
        self._guide.aim_at(as_goal(goal))
        self._controller.restart()
        self._senses.fade()
        self._trip = Trip(self._guide, self._senses, self._controller)
        self._cause = None
        self._status, self._reason = "planning", self._trip.waiting_for() or "waiting for the robot's state"
        self._collect()

    def cancel(self) -> None:
        """Drop the goal: the next `step` is a stop."""
        self._end("idle", "cancelled; waiting for a goal" if self._trip else "")

    def reconfigure(self, config: Config) -> None:
        """Change speed limits, tolerances or timeouts, also in the middle of a trip."""
        for spec in dataclasses.fields(Config):
            if not spec.metadata["live"] and getattr(config, spec.name) != getattr(self._config, spec.name):
                raise InputError(f"{spec.name} cannot change while the navigator runs")
        if type(make_controller(config)) is not type(self._controller):
            raise InputError(
                "an acceleration limit cannot change between a number and none while the navigator runs"
            )
        before = self._config
        self._config = self._controller.config = self._guide.config = self._senses.config = config
        if self._trip is not None and config.xy_goal_tolerance != before.xy_goal_tolerance:
            self._trip.solve_again()

    def observe(self, t: float, scan: Scan) -> None:
        """Take in a scan made at the time ``t``. The very next `step` brakes for it."""
        if not isinstance(scan, Scan):
            raise InputError(f"observe needs a Scan, not {type(scan).__name__}")
        self._senses.receive(_seconds(t), scan)
        if self._ready:
            self._read_scan(force=False)

    def step(self, t: float, state: Any) -> Array:
        """The robot's inputs until the next tick. A state that is None or not finite stops it."""
        values = self._state(state)
        if values is None:
            return self.hold(t, "the robot's state is missing or not finite")
        now = self._senses.tick(_seconds(t), values)
        if not self._ready:
            return self.hold(t, "compiling, which takes a minute on the first run")
        self._read_scan(force=True)
        self._collect()
        if self._trip is not None:
            try:
                u, self._status, self._reason = self._trip.step(now, values)
            except HarmonicError as error:
                self._fail(error)
            else:
                if self._status == "arrived":
                    self._end("arrived", "")
                return u
        return self._controller.stop(now, values)

    def hold(self, t: float, reason: str, state: Any = None) -> Array:
        """Call this in place of `step` while the pose cannot be trusted: it stops, and keeps the goal."""
        now, values = self._senses.clock(_seconds(t)), self._state(state)
        self._collect()
        if self._trip is not None:
            self._reason = reason
        if not self._ready or (
            values is None and (self._senses.state is None or self._config.robot == "quadrotor")
        ):
            return self._robot.idle_input()
        return self._controller.stop(now, self._senses.last_state() if values is None else values)

    @property
    def _ready(self) -> bool:
        return self._compiled.done() and self._compiled.result() is None

    @property
    def _marks(self) -> Array:
        return self._senses.view.marks.points

    def _plan(self, start: Any, goal: Any) -> "Future[Array]":
        """The path between two points, by the map and the marks; the trip is not disturbed."""
        x, y = numbers(start, "the start", 2, 3)[:2]
        request = Request(
            self._guide.grid, as_goal(goal), self._config.xy_goal_tolerance, (x, y), self._marks
        )
        return jobs.start(self._worker, lambda: self._guide.solver.path(request))

    def _state(self, state: Any) -> Array | None:
        if state is None:
            return None
        names = self._robot.state_names
        try:
            values = np.array(state, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (len(names),):
            raise InputError(f"the state of a {self._config.robot} is ({', '.join(names)}), not {state!r}")
        return values if np.abs(values).max() < 1e9 else None

    def _read_scan(self, force: bool) -> None:
        guide, senses = self._guide, self._senses
        if senses.read_scan(guide.grid, self._controller.horizon, force):
            if not guide.relies_on_marks:
                senses.fade()
            try:
                guide.follow_laser(senses.now, senses.place, self._marks)
            except HarmonicError as error:
                self._fail(error)

    def _collect(self) -> None:
        try:
            self._guide.collect()
        except HarmonicError as error:
            self._fail(error)

    def _fail(self, error: HarmonicError) -> None:
        self._end("failed", str(error))
        self._cause = error.cause if isinstance(error, UnreachableError) else Cause.INTERNAL

    def _end(self, status: Status, reason: str) -> None:
        self._trip, self._status, self._reason, self._cause = None, status, reason, None
        self._guide.end(keep_field=status == "arrived")
