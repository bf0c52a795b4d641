"""The tick: measure the base, look, plan, propose, and pass the proposal through the gate."""

import dataclasses
import logging
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, Literal

import numpy as np

from .._config import Config
from .._errors import HarmonicError, InputError, UnreachableError
from .._field.field import Field
from .._geometry.body import body_of
from .._geometry.goal import Goal, as_goal
from .._geometry.grid import Grid
from .._geometry.plane import Array, Pose, numbers
from .._perception.sensors.cloud import Cloud
from .._perception.sensors.scan import Scan
from .._perception.view import View
from .._poses.planning import warm_up as warm_up_poses
from .._reasons.driving import Driving
from .._reasons.failures import Cause
from .._reasons.why import FINE, Reason
from .._robots.drive import REST, Twist, twist_between
from .._system.system import System
from .awareness import Awareness
from .clock import Clock
from .drivers import Other
from .echoes import Echo
from .planning import jobs
from .planning.given_path import GivenPath, is_clear
from .planning.horizon import within_horizon
from .planning.planner import Planner
from .planning.route_solver import RouteSolver
from .trip import Trip
from .variants import layout_of, variant_of
from .warm_up import warm_up
from .zones.speed_zones import SpeedZones

Status = Literal["idle", "planning", "driving", "arrived", "failed"]
_log = logging.getLogger(__name__)


class Core:
    """All that `Navigator` does, and what the ROS node needs beyond that. It owns the status and the trip.

    Navigators that are given one ``solver`` share the factorised map. One that is not told that it ``senses``
    compiles for scans and clouds only when the first comes.
    """

    def __init__(
        self,
        config: Config,
        *,
        system: System | None = None,
        worker: Executor | None = None,
        solver: RouteSolver | None = None,
        senses: bool = True,
    ) -> None:
        self.config, self._system = config, system
        self._layout, self._variant = layout_of(config, system), variant_of(config, system)
        self._controller, self._actuation = self._variant.controller, self._variant.actuation
        self._clock = Clock(1 / config.controller_frequency)
        self._awareness = Awareness(config, self._variant.aligns, self._variant.doubts_pose)
        for_routes = self._actuation.for_routes(config)
        self._planner = Planner(for_routes, worker, solver or RouteSolver(for_routes))
        self._trip: Trip | None = None
        self._last_field: Field | None = None
        # Odometry at the last tick, with its time; and for the next, with its velocity.
        self._odometry: tuple[tuple[float, Pose] | None, tuple[Pose, Twist] | None] = None, None
        self.status: Status = "idle"
        self._reason, self._guarding = FINE, False
        self._worker = worker
        self._compile(senses)

    def _compile(self, senses: bool) -> None:
        self._senses = senses
        self._compiled = jobs.start(self._worker, lambda: warm_up(self.config, self._system, senses))
        if self._worker is None:
            self._compiled.result()

    @property
    def ready(self) -> bool:
        """Has all been compiled."""
        return self._compiled.done() and self._compiled.result() is None

    @property
    def reason(self) -> Reason:
        """Why it waits, slows or failed."""
        if self.status != "failed" and self._actuation.alarm:
            return self._actuation.alarm
        if self.status == "idle" and not self._reason and not self._guarding:
            has_map = self._awareness.given_map is not None
            return Driving.NO_GOAL(before="") if has_map else Driving.NO_MAP(more=" and a goal")
        return self._reason

    @property
    def warning(self) -> Reason:
        """What is amiss, though the robot may drive."""
        return self._actuation.warning or (FINE if self.view is None else self.view.warning)

    @property
    def is_stopping(self) -> bool:
        """Was the last command one that moves the robot."""
        return self._actuation.is_stopping

    @property
    def view(self) -> View | None:
        """That of the last tick; None if that had no pose."""
        return self._awareness.view

    @property
    def field(self) -> Field | None:
        """The one that it drives on, or has arrived on."""
        return self._last_field if self._planner.route is None else self._planner.route.field

    @property
    def path(self) -> Array | None:
        """The poses (N, 3) of its route, where the heading matters. Elsewhere it descends the field."""
        route = self._planner.route
        return None if route is None or route.path is None else route.path.poses

    @property
    def distance_remaining(self) -> float | None:
        """Along the descent line or the given path, where there is one."""
        if self._trip is None:
            return 0.0 if self.status == "arrived" else None
        return self._trip.distance_remaining()

    @property
    def known_grid(self) -> Grid | None:
        """The map as it is known, with the keep-out zones as walls; the same object until that changes."""
        return self._awareness.known_grid()

    def hints(self) -> list[Reason]:
        """What the base has shown itself to be like: a dead band, or weak brakes."""
        return self._actuation.hints()

    def set_map(self, grid: Grid) -> None:
        """A map that cannot be used is refused, and the one before stays."""
        before = self._awareness.given_map
        if grid == before:
            return
        try:
            self._awareness.set_map(grid)
            self._inform_planner()
            if self._planner.worker is None:
                self._planner.collect()
        except UnreachableError as error:
            self._fail(error)
        except InputError:
            self._awareness.set_map(before)
            self._inform_planner()
            raise

    def set_keepout(self, grid: Grid | None) -> None:
        """Lay another mask over the map, or none."""
        self._awareness.set_keepout(grid)
        self._attempt(self._inform_planner)

    def set_speed_mask(
        self, grid: Grid | None, base: float = 100.0, multiplier: float = -1.0, percent: bool = True
    ) -> None:
        """The figures are those of Nav2's filter info."""
        self._awareness.set_speed_zones(None if grid is None else SpeedZones(grid, base, multiplier, percent))

    def set_speed_limit(self, speed: float) -> None:
        """In m/s, everywhere; inf for none."""
        if not speed > 0:
            raise InputError(f"a speed limit must be above 0, not {speed:g}")
        self._awareness.set_speed_limit(float(speed))

    def set_goal(self, goal: Any) -> None:
        """A goal near the one before continues that trip."""
        goal, trip = as_goal(goal), self._trip
        same_trip = trip is not None and trip.path is None and trip.is_near(goal)
        (trip if trip is not None and same_trip else self._begin(goal)).move_goal(goal)
        self._attempt(self._aim_at, goal, same_trip)

    def follow(self, path: Array, yaw: float | None) -> None:
        """Keep to a path (N, 2), in place of `set_goal`. A new path to the same place continues the trip."""
        points = np.array(path, dtype=float)
        if points.ndim != 2 or points.shape[1] != 2 or not len(points) or not (np.abs(points) < 1e9).all():
            raise InputError("a path must have one or more points, all finite")
        goal, trip = Goal(float(points[-1, 0]), float(points[-1, 1]), yaw), self._trip
        if trip is None or trip.path is None or not trip.is_near(goal):
            trip = self._begin(goal)
            self._aim_at(None, False)
        trip.follow(GivenPath(points, yaw), goal)

    def plan(self, start: Any, goal: Any, tolerance: float = 0.0) -> "Future[Array]":
        """The poses (N, 3) from a place or a pose to a goal. The trip is not disturbed.

        If the robot does not fit at the goal, the path may end as far as ``tolerance`` from it.
        """
        start, goal = numbers(start, "the start", 2, 3), as_goal(goal)
        (x, y), awareness, aim = start[:2], self._awareness, goal
        if self.config.allow_unknown:
            aim = within_horizon(goal, None, (x, y), awareness.given_map, awareness.keepout)
        return self._planner.plan(
            awareness.terrain_between(self._clock.now, (x, y), aim), start, aim, goal, tolerance
        )

    def is_path_valid(self, points: Array) -> bool:
        """Is a path (N, 2) clear of walls and keep-out zones, and is no obstacle in the body's way on it."""
        obstacles, config = self._awareness.terrain(self._clock.now).obstacles, self.config
        return is_clear(points, self.known_grid, obstacles, body_of(config), config.allow_unknown)

    def cancel(self) -> None:
        """Drop the goal."""
        self._end("idle", Driving.NO_GOAL(before="cancelled; ") if self._trip else FINE)

    def reconfigure(self, config: Config) -> None:
        """Change live parameters."""
        for spec in dataclasses.fields(Config):
            if not spec.metadata["live"] and getattr(config, spec.name) != getattr(self.config, spec.name):
                raise InputError(f"{spec.name} cannot change while the navigator runs")
        if config.footprint and not self.config.footprint and self._planner.worker is None:
            warm_up_poses()  # with a worker, that is where these kernels first run
        self.config = config
        for part in (self._controller, self._actuation, self._awareness):
            part.reconfigure(config)
        self._attempt(self._planner.reconfigure, self._actuation.for_routes(config))

    def observe(self, t: float, reading: Scan | Cloud) -> None:
        """Take in what a sensor has read."""
        now = self._clock.convert(t)
        if not self._senses:
            self._compile(True)
        if self.ready:
            self._awareness.observe(now, reading, self.view and self._actuation.foresee())
            self._attempt(self._inform_planner, True)

    def hear_echo(self, echo: Echo) -> None:
        """Take in what a sonar or a bumper says, as seen from where the robot is at the next tick."""
        self._awareness.hear_echo(echo)

    def overrule(self, twist: Twist) -> None:
        """After a tick: the base was sent this, and not what the tick returned."""
        self._actuation.overrule(twist)

    def hear_odometry(self, pose: Pose, twist: Twist) -> None:
        """Before a tick. This pose does not jump, and so tells the given pose's jumps from motion."""
        (x, y, yaw), (forward, sideways, turn) = map(float, pose), map(float, twist)
        self._odometry = self._odometry[0], ((x, y, yaw), (forward, sideways, turn))

    def favour_given_pose(self) -> None:
        """Someone has set it on purpose, so it wins where the scans cannot tell it from the robot's own."""
        self._awareness.favour_given_pose()

    def forget_obstacles(self) -> None:
        """Drop those that are remembered."""
        self._awareness.forget_obstacles()

    def step(self, t: float, state: Any) -> Array:
        """Drive towards the goal."""
        values = self._layout.read_state(state)
        if values is None or not self.ready:
            return self.hold(t, Driving.COMPILING() if values is not None else Driving.NO_STATE())
        if self._guarding:
            self._guarding, self._reason = False, FINE if self.status == "idle" else self._reason
        return self._tick(self._drive, self._clock.tick(t), values)

    def guard(self, t: float, state: Any, u: Any, other: Other = Other.PERSON) -> Array:
        """Let someone else drive."""
        values = self._layout.read_state(state)
        self._actuation.check_may_guard()
        wanted, self._guarding = self._layout.read_inputs(u), True
        if values is None or not self.ready:
            return self.hold(t, Driving.COMPILING() if values is not None else Driving.NO_STATE())
        return self._tick(self._guard, self._clock.tick(t), values, wanted, other)

    def hold(self, t: float, reason: str, state: Any = None) -> Array:
        """Stop, with no pose to go by, and keep the goal."""
        return self._tick(self._hold, self._clock.tick(t), self._layout.read_state(state), reason)

    def play_out(self) -> Array:
        """Where there can be no tick: the next inputs of the stop that was planned last."""
        return self._actuation.play_out()

    def _tick(self, action: Callable[..., Array], *arguments: Any) -> Array:
        """Whatever goes wrong ends the trip, and the robot still gets its stop."""
        try:
            return action(*arguments)
        except Exception as error:
            self._fail(error)
            return self._actuation.play_out()

    def _drive(self, t: float, state: Array) -> Array:
        view, awareness, actuation = self._look(t, state), self._awareness, self._actuation
        if self._trip is None:
            return actuation.stop(view, state)
        try:
            if reason := awareness.why_not_drive():
                self._reason = reason
                self._trip.wait_for_pose(view)
                return actuation.stop(None, state)
            limit = awareness.speed_limit(actuation.movement)
            step = self._trip.step(view, state, actuation.motion, limit, awareness.way_out)
        except HarmonicError as error:
            self._fail(error)
            return actuation.stop(view, state)
        u = actuation.send(step.u, view, state)
        self._trip.note_objection(actuation.objection, view)
        self.status, self._reason = step.status, step.reason or actuation.remark(self.warning)
        if self.status == "arrived":
            self._end("arrived", FINE)
        return u

    def _guard(self, t: float, state: Array, wanted: Array | None, other: Other) -> Array:
        view, awareness, actuation = self._look(t, state), self._awareness, self._actuation
        reason = Driving.BAD_COMMAND() if wanted is None else awareness.why_not_guard()
        if wanted is None or reason:
            inputs = actuation.stop(None, state)
        else:
            at_dock = awareness.view_at_dock() if other is Other.DOCKING else None
            limit = awareness.speed_limit(actuation.movement)
            inputs = actuation.guard(wanted, view, limit, other is Other.PERSON, at_dock)
        if self.status != "failed":
            self._reason = reason or actuation.remark(self.warning)
        return inputs

    def _hold(self, t: float, state: Array | None, reason: str) -> Array:
        self._odometry = self._odometry[0], None
        self._awareness.lose_pose()
        self._attempt(self._planner.collect)
        if self._trip is not None or self._guarding:
            self._reason = reason if isinstance(reason, Reason) else Driving.HELD(reason=reason)
        if not self.ready:
            return self._layout.idle_input.copy()
        self._actuation.expect(t)
        self._actuation.measure(None, None, REST)
        return self._actuation.stop(None, state)

    def _look(self, t: float, state: Array) -> View:
        awareness, actuation, (before, odometry) = self._awareness, self._actuation, self._odometry
        expected, self._odometry = actuation.expect(t), (odometry and (t, odometry[0]), None)
        if before is not None and odometry is not None and t > before[0]:
            expected = twist_between(before[1], odometry[0], t - before[0]), (0.0, 0.0)
        movement = actuation.measure(
            awareness.move(t, self._layout.pose_of(state), expected), state, odometry[1] if odometry else REST
        )
        view = awareness.look(movement, self._controller.horizon, self._guarding, self._trip is not None)
        actuation.see(view)
        self._attempt(self._inform_planner)
        return view

    def _inform_planner(self, sensed: bool = False) -> None:
        """After a tick, a new map or mask or, if ``sensed``, a reading."""
        planner, awareness, trip = self._planner, self._awareness, self._trip
        if trip is not None and trip.path is None and self._within_horizon(trip.goal) != planner.goal:
            self._aim_at(trip.goal, True)
        if planner.blocked:
            awareness.look_further()
        if planner.update(awareness.terrain(self._clock.now, planner.goal), sensed):
            awareness.keep_obstacles(planner.avoids_obstacles)

    def _within_horizon(self, goal: Goal) -> Goal:
        awareness, before = self._awareness, self._planner.goal
        if not self.config.allow_unknown:
            return goal
        return within_horizon(goal, before, awareness.place, awareness.given_map, awareness.keepout)

    def _aim_at(self, goal: Goal | None, same_trip: bool) -> None:
        if not same_trip:
            self._planner.forget_goal()
            self._awareness.keep_obstacles(False)
        if goal is not None:
            goal = self._within_horizon(goal)
            self._planner.aim_at(goal, self._awareness.terrain(self._clock.now, goal))

    def _begin(self, goal: Goal) -> Trip:
        self._controller.restart()
        self._trip, self._last_field = self._variant.trip(goal, self._planner, self._controller), None
        self.status, self._reason = "planning", self._awareness.what_is_missing() or Driving.SOLVING()
        return self._trip

    def _attempt(self, action: Callable[..., object], *arguments: Any) -> None:
        """Do something that may solve, and end the trip if that shows it to be hopeless."""
        try:
            action(*arguments)
            self._planner.collect()
        except Exception as error:
            self._fail(error)

    def _fail(self, error: Exception) -> None:
        cause, text = error.cause if isinstance(error, UnreachableError) else Cause.INTERNAL, str(error)
        if not isinstance(error, HarmonicError):
            text = f"{Cause.INTERNAL.text}: {error!r}"
            if text != self._reason:
                _log.error(text, exc_info=error)
        keepout, goal = self._awareness.keepout, self._planner.goal
        if cause is Cause.GOAL_OCCUPIED and keepout and goal and keepout.covers(goal.x, goal.y):
            text = f"the {goal} is in a keep-out zone"
        elif cause in (Cause.CUT_OFF, Cause.GOAL_OCCUPIED):
            text += self._actuation.explain_lack_of_room()
        self._end("failed", Reason(text, cause))

    def _end(self, status: Status, reason: Reason) -> None:
        self._last_field = self.field if status == "arrived" else None
        self._trip, self.status, self._reason = None, status, reason
        self._aim_at(None, False)
