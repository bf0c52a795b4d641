"""The navigator: all that the ROS node does, for any simulator or robot."""

import dataclasses
from concurrent.futures import Executor
from typing import Any, Literal

import numpy as np

from .._config import Config
from .._control.base import DirectController
from .._control.catalogue import make_controller
from .._errors import HarmonicError, InputError, UnreachableError
from .._field.field import Field
from .._geometry.goal import Goal, as_goal
from .._geometry.grid import Grid
from .._geometry.plane import Array
from .._perception.sensors.scan import Scan
from .._reasons.driving import Driving
from .._reasons.failures import Cause
from .._reasons.why import FINE, Reason
from .._robots.catalogue import make_robot
from .actuation import Actuation
from .awareness import Awareness
from .planning import jobs
from .planning.planner import Planner
from .trip import Trip
from .warm_up import warm_up
from .zones.keepout import Keepout
from .zones.speed_zones import SpeedZones

Status = Literal["idle", "planning", "driving", "arrived", "failed"]


class Navigator:
    """Give it a map, a goal and perhaps scans; then call `step` on every tick.

    On its own it is deterministic, and solves inside the call that needs it. With a ``worker``, a thread
    pool, no call waits for a solve. Make all calls from one thread.
    """

    def __init__(self, config: Config | None = None, *, worker: Executor | None = None) -> None:
        config = Config() if config is None else config
        if not isinstance(config, Config):
            raise InputError(f"a Navigator needs a Config, not {type(config).__name__}")
        self._config, self._worker = config, worker
        self._robot, self._controller = make_robot(config), make_controller(config)
        self._actuation = None if isinstance(self._controller, DirectController) else Actuation(config)
        self._planner = Planner(config, worker)
        self._awareness = Awareness(config, self._planner, self._actuation)
        self._trip: Trip | None = None
        self._last_field: Field | None = None
        self._status: Status = "idle"
        self._reason = FINE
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
    def reason(self) -> Reason:
        """Why it waits, slows or failed, for a person; empty while all is well. Its ``code`` is stable."""
        if self._status == "idle" and not self._reason and not self._awareness.guarding:
            return (
                Driving.NO_GOAL(before="") if self._awareness.has_map else Driving.NO_MAP(more=" and a goal")
            )
        return self._reason

    @property
    def field(self) -> Field | None:
        """The field that it drives on, or has arrived on."""
        return self._last_field if self._planner.route is None else self._planner.route.field

    @property
    def distance_remaining(self) -> float | None:
        """The length of the descent line from the robot to the goal, where there is one."""
        if self._trip is None:
            return 0.0 if self._status == "arrived" else None
        return self._trip.distance_remaining()

    def set_map(self, grid: Grid) -> None:
        """Use this map. Until it is solved, a trip goes on down the old field and brakes for new walls."""
        before = self._awareness.given_map
        if _grid(grid, "set_map") == before:
            return
        try:
            self._awareness.set_map(grid)
            if self._worker is None:
                self._planner.collect()
        except UnreachableError as error:
            self._fail(error)
        except InputError:
            self._awareness.set_map(before)
            raise

    def set_keepout(self, grid: Grid | None) -> None:
        """A mask as in Nav2, or None: the body keeps out of cells of 100, and 1 to 99 bend the route."""
        before, grid = self._planner.keepout, None if grid is None else _grid(grid, "set_keepout")
        if grid != (before and before.mask):
            self._attempt(self._awareness.set_keepout, grid and Keepout(grid))

    def set_speed_mask(self, grid: Grid | None) -> None:
        """A mask as in Nav2, or None: a cell of n from 1 to 99 allows (100 − n)% of the top speed."""
        self._awareness.speed_zones = None if grid is None else SpeedZones(_grid(grid, "set_speed_mask"))

    def set_goal(self, goal: Any) -> None:
        """Go to (x, y), (x, y, yaw) or a scenario's goal region, in place of any goal before.

        A goal near the one before continues that trip, with its speed and what it has learnt of the way.
        """
        goal, trip = as_goal(goal), self._trip
        if trip is not None and trip.path is None and trip.is_near(goal):
            trip.move_goal(goal)
            self._attempt(self._awareness.aim_at, goal, True)
        else:
            self._begin(goal)
            self._attempt(self._awareness.aim_at, goal, False)

    def cancel(self) -> None:
        """Drop the goal: the next `step` is a stop."""
        self._end("idle", Driving.NO_GOAL(before="cancelled; ") if self._trip else FINE)

    def reconfigure(self, config: Config) -> None:
        """Change speed limits, tolerances or timeouts, also in the middle of a trip."""
        if not isinstance(config, Config):
            raise InputError(f"reconfigure needs a Config, not {type(config).__name__}")
        for spec in dataclasses.fields(Config):
            if not spec.metadata["live"] and getattr(config, spec.name) != getattr(self._config, spec.name):
                raise InputError(f"{spec.name} cannot change while the navigator runs")
        before, self._config = self._config, config
        self._controller.config = self._planner.config = config
        self._awareness.reconfigure(config)
        if self._planner.goal is not None and config.xy_goal_tolerance != before.xy_goal_tolerance:
            self._attempt(self._planner.request)

    def observe(self, t: float, scan: Scan) -> None:
        """Take in a scan whose first beam left at the time ``t``. The very next `step` brakes for it."""
        if not isinstance(scan, Scan):
            raise InputError(f"observe needs a Scan, not {type(scan).__name__}")
        self._observe(t, scan)

    def step(self, t: float, state: Any) -> Array:
        """The robot's inputs until the next tick. A state that is None or not finite stops it."""
        values, awareness = self._state(state), self._awareness
        if values is None or not self._ready:
            return self.hold(t, Driving.COMPILING() if values is not None else Driving.NO_STATE())
        if awareness.guarding:
            awareness.guarding, self._reason = False, FINE if self._status == "idle" else self._reason
        view = awareness.look(t, values, self._controller.horizon)
        self._attempt(awareness.update_planner)
        if self._trip is None:
            return self._stop(values)
        try:
            if reason := awareness.why_not_drive():
                self._reason = reason
                return self._stop(values)
            motion = None if self._actuation is None else self._actuation.motion
            u, self._status, self._reason = self._trip.step(view, values, motion, *awareness.limits())
        except HarmonicError as error:
            self._fail(error)
            return self._stop(values)
        if self._actuation is None:
            u = self._stop(values) if u is None else np.asarray(u)
        else:
            wish, edging = None if u is None else (u[0], u[1], u[2]), self._controller.is_edging
            u = self._actuation.brake(view) if wish is None else self._actuation.send(wish, view, edging)
            self._trip.was_held_back = bool(self._actuation.objection)
            self._reason = self._reason or self._actuation.objection or awareness.warning
        if self._status == "arrived":
            self._end("arrived", FINE)
        return u

    def guard(self, t: float, state: Any, u: Any) -> Array:
        """In place of `step`, when someone else drives a ground robot: the safe inputs nearest to ``u``."""
        actuation, awareness, values = self._actuation, self._awareness, self._state(state)
        if actuation is None:
            raise InputError("guard needs a ground robot, and the controller safe")
        wanted = self._numbers(u, self._robot.input_names, "inputs")
        awareness.guarding = True
        if values is None or not self._ready:
            return self.hold(t, Driving.COMPILING() if values is not None else Driving.NO_STATE())
        view = awareness.look(t, values, self._controller.horizon)
        self._attempt(awareness.update_planner)
        reason = Driving.BAD_COMMAND() if wanted is None else awareness.why_not_guard()
        inputs = (
            actuation.stop(view)
            if wanted is None or reason
            else actuation.guard(wanted, view, awareness.limits()[0])
        )
        if self._status != "failed":
            self._reason = reason or actuation.objection or awareness.warning
        return inputs

    def hold(self, t: float, reason: str, state: Any = None) -> Array:
        """Call this in place of `step` while the pose cannot be trusted: it stops, and keeps the goal."""
        values = self._state(state)
        self._awareness.lose_pose(t, self._ready)
        self._attempt(self._planner.collect)
        if self._trip is not None or self._awareness.guarding:
            self._reason = reason if isinstance(reason, Reason) else Driving.HELD(reason=reason)
        if self._ready and (self._actuation is not None or values is not None):
            return self._stop(values)
        return self._robot.idle_input()

    @property
    def _ready(self) -> bool:
        return self._compiled.done() and self._compiled.result() is None

    def _observe(self, t: float, reading: Any) -> None:
        now = self._awareness.clock.convert(t)
        if self._ready:
            self._awareness.observe(now, reading)
            self._attempt(self._awareness.update_planner, True)

    def _begin(self, goal: Goal) -> Trip:
        self._controller.restart()
        self._trip, self._last_field = Trip(goal, self._planner, self._controller), None
        self._status, self._reason = "planning", self._awareness.what_is_missing() or Driving.SOLVING()
        return self._trip

    def _stop(self, state: Array | None) -> Array:
        if self._actuation is not None:
            return self._actuation.stop(self._awareness.view)
        assert isinstance(self._controller, DirectController) and state is not None
        return self._controller.stop(state)

    def _state(self, state: Any) -> Array | None:
        return None if state is None else self._numbers(state, self._robot.state_names, "state")

    def _numbers(self, given: Any, names: tuple[str, ...], what: str) -> Array | None:
        """None if they are not finite."""
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (len(names),):
            raise InputError(
                f"the {what} of a {self._config.robot} must be ({', '.join(names)}), not {given!r}"
            )
        return values if all(abs(value) < 1e9 for value in values.tolist()) else None

    def _attempt(self, action: Any, *arguments: Any) -> None:
        """Do something that may solve, and end the trip if that shows it to be hopeless."""
        try:
            action(*arguments)
            self._planner.collect()
        except HarmonicError as error:
            self._fail(error)

    def _fail(self, error: HarmonicError) -> None:
        cause, text = error.cause if isinstance(error, UnreachableError) else Cause.INTERNAL, str(error)
        keepout, goal = self._planner.keepout, self._planner.goal
        if cause is Cause.GOAL_OCCUPIED and keepout and goal and keepout.covers(goal.x, goal.y):
            text = f"the {goal} is in a keep-out zone"
        self._end("failed", Reason(text, cause))

    def _end(self, status: Status, reason: Reason) -> None:
        self._last_field = self.field if status == "arrived" else None
        self._trip, self._status, self._reason = None, status, reason
        self._awareness.aim_at(None, False)


def _grid(grid: Any, method: str) -> Grid:
    if not isinstance(grid, Grid):
        raise InputError(f"{method} needs a Grid, such as load_map gives, not {type(grid).__name__}")
    return grid
