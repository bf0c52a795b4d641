"""All that the node `navigator` decides, without ROS: missions and sensor data in, commands out."""

import math
from concurrent.futures import Executor, Future
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._config import Config
from .._errors import Cause, HarmonicError, InputError, UnreachableError
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.plane import Array, Pose, compose, invert
from .._navigation.navigator import Navigator
from .._perception.scan import Scan
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .localisation import Localiser, Lookup, LostError, Odometry, UnknownFrameError, check_age
from .mission import Mission, Waypoint, explain
from .settings import NavigatorSettings

Command = tuple[float, float]  # the body's (v, ω), or the quadrotor's (F, M)

_STOPPING = 0.25  # s of stop commands after a trip, as one message may be lost
_LEVELLING = 1.0  # s that a quadrotor is given to come to a hover before it is let go
_FRAME_PATIENCE = 2.0  # s for a goal's frame to appear in TF


class Pilot:
    """A `Navigator` on a robot whose pose must be worked out, and whose data may be late or absent."""

    def __init__(
        self,
        config: Config,
        settings: NavigatorSettings,
        lookup: Lookup | None = None,
        worker: Executor | None = None,
    ) -> None:
        self.navigator, self._robot = Navigator(config, worker=worker), make_robot(config)
        self.flies = not isinstance(self._robot, GroundRobot)
        self.localiser = Localiser(settings, lookup, self.flies)
        self.localiser.mapless = config.allow_unknown
        self.active, self.has_map = True, False
        self.mission: Mission | None = None  # the newest, which may have ended
        self.pose: Pose | None = None  # as of the last tick that knew it
        self.refusals: dict[str, str] = {}  # by topic, until good data comes
        self.legs = 0  # counts the goals that the navigator has been given
        self._global_frame = settings.global_frame
        self._aim: Goal | None = None  # what the navigator has been given
        self._aimed_for: Mission | None = None
        self._scans: dict[str, tuple[Scan, float]] = {}
        self._trouble = self._scan_trouble = ""
        self._now = self._lost_for = self._steering = 0.0
        self._correction: Pose = (0.0, 0.0, 0.0)  # from odometry to the map, when last known
        self._ticks_left = 0

    @property
    def busy(self) -> bool:
        """Is a mission under way."""
        return self.mission is not None and not self.mission.outcome

    @property
    def held(self) -> bool:
        """Does a mission wait for data that it can trust."""
        return self.busy and bool(self._trouble)

    @property
    def quiet(self) -> bool:
        """Has it sent all its stop commands."""
        return self._ticks_left == 0

    @property
    def status(self) -> str:
        """As `Navigator.status`."""
        if self.mission is None or self.mission.outcome == "cancelled":
            return "idle"
        driving = self.mission is self._aimed_for and self.navigator.status == "driving"
        return self.mission.outcome or ("driving" if driving else "planning")

    @property
    def reason(self) -> str:
        """Why it waits or failed, and what it has refused."""
        if self.busy:
            parts = [self._trouble or (self.navigator.reason if self._aim else "")]
        else:
            failure = self.navigator.reason if self.navigator.status == "failed" else ""  # as of a map
            parts = [self.mission.reason if self.mission else "", failure, self._trouble]
        if not self.active:
            parts = ["the node is not active"]
        elif not (self.has_map or self.localiser.mapless):
            parts.append("waiting for a map")
        elif self.mission is None:
            parts.append("waiting for a goal")
        return "; ".join(dict.fromkeys(filter(None, [*self.refusals.values(), *parts])))

    @property
    def distance_remaining(self) -> float:
        """To the end of the mission; in straight lines where there is no field yet."""
        if self.mission is None or not self.busy or self._aim is None or self.pose is None:
            return 0.0
        leg = self.navigator.distance_remaining or math.dist(self.pose[:2], (self._aim.x, self._aim.y))
        return leg + self.mission.length_beyond()

    def set_map(self, grid: Grid, frame: str) -> None:
        """Navigate on this map, and in its frame."""
        self.navigator.set_map(grid)
        self.localiser.map_frame, self.localiser.mapless = frame or self._global_frame, False
        self.has_map = True

    def hear_scan(self, scan: Scan, frame: str, stamp: float) -> None:
        """Keep each sensor's newest scan for the next tick, by when odometry will have caught up."""
        self._scans[frame] = (scan, stamp)

    def start(self, mission: Mission) -> None:
        """Replace the mission. The same goal sent again does not disturb the trip."""
        if not self.active:
            raise InputError("the node is not active")
        if not mission.waypoints:
            raise InputError("there are no poses to go through")
        if self.mission is not None:
            self.mission.end("replaced", "replaced by a newer goal")
        self.mission, self._lost_for = mission, 0.0
        self.refusals.pop("goal", None)

    def cancel(self, reason: str = "cancelled") -> None:
        """Stop, and be idle."""
        self._end("cancelled", reason)

    def fail(self, error: Exception) -> None:
        """Stop, and say why."""
        if not self.busy:
            self.mission = Mission([])
        self._end("failed", explain(error), error)

    def plan(self, start: Waypoint | None, goal: Waypoint, now: float) -> "Future[Array]":
        """A path from ``start``, or from the robot, that leaves the mission alone."""
        if not (self.has_map or self.localiser.mapless):
            raise HarmonicError("there is no map yet")
        if start is None:
            x, y, _ = self.localiser.pose(now, now)
        else:
            first = self._resolved(start, now).goal
            x, y = first.x, first.y
        return self.navigator._plan((x, y), self._resolved(goal, now).goal)

    def halt(self) -> Command:
        """What to send when there can be no tick: a stop, or the thrust that carries the weight."""
        first, second = self._robot.idle_input()
        return float(first), float(second)

    def tick(self, now: float) -> Command | None:
        """The next command. None while idle, so that others may drive; a quadrotor hovers instead."""
        passed = now - self._now if 0 < now - self._now <= 1 else 0.0  # else the clock has jumped
        self._now = now
        period = 1.0 / self.navigator.config.controller_frequency
        # A quadrotor is taken over only once it can be kept level.
        if self.active and (self.navigator._ready if self.flies else self.busy):
            self._ticks_left = 1 + math.ceil((_LEVELLING if self.flies else _STOPPING) / period)
        if self.mission is not None and self.busy:
            self.mission.elapsed += passed
        odometry, state = None, np.array([0.0, 0.0, 0.0, self._steering])
        try:
            with suppress(LostError):  # the field is solved while it waits for a pose
                self._aim_at_next(now)
            odometry = self.localiser.odometry(now)
            # `command_delay` allows for a tick's worth of age. Older odometry is carried forward.
            at = odometry.stamp if self.flies else max(odometry.stamp, now - period)
            self.pose = self.localiser.pose(now, at)
            if self.flies:
                self._correction = compose(self.pose, invert(odometry.pose))
            self._observe(now)
            self._aim_at_next(now, self.pose)
            state = self._state(self.pose, odometry)
            u = self.navigator.step(now, state)
            self._trouble, self._lost_for = "", 0.0
        except LostError as error:
            self._wait(error, passed)
            hovering = None
            if self.flies and odometry:  # staying level and in place needs only odometry
                hovering = self._state(compose(self._correction, odometry.pose), odometry)
            u = self.navigator.hold(now, str(error), hovering)
        self._settle()
        if self.quiet:
            return None
        self._ticks_left -= 1
        return self.halt() if self.quiet else self._command(state, u, period)

    def _aim_at_next(self, now: float, pose: Pose | None = None) -> None:
        mission, config = self.mission, self.navigator.config
        if mission is None or not self.busy or (pose is None and self.localiser.mapless):
            return
        mission.waypoints = [self._resolved(waypoint, now) for waypoint in mission.waypoints]
        while pose and not mission.at_last and mission.goal.gap(*pose[:2], config.xy_goal_tolerance) <= 0:
            mission.passed += 1
        # As in Nav2, a tolerance of half a turn means any heading.
        any_heading = self.flies or config.yaw_goal_tolerance >= math.pi
        goal = replace(mission.goal, yaw=None) if any_heading else mission.goal
        if goal != self._aim:
            self.navigator.set_goal(goal)
            self._aim, self.legs = goal, self.legs + 1
        self._aimed_for = mission

    def _settle(self) -> None:
        mission, navigator = self.mission, self.navigator
        if self._aim is None or navigator.status not in ("arrived", "failed"):
            return
        self._aim = None
        if mission is None or mission is not self._aimed_for:
            return
        if navigator.status == "failed":
            error = UnreachableError(navigator.reason, navigator._cause or Cause.INTERNAL)
            mission.end("failed", navigator.reason, error)
        elif mission.at_last:
            mission.end("arrived")
        else:
            mission.passed += 1

    def _resolved(self, waypoint: Waypoint, now: float) -> Waypoint:
        return waypoint.seen_from(self.localiser.frame, self.localiser.pose_of(waypoint.frame, now))

    def _observe(self, now: float) -> None:
        """Scans that come but cannot be used stop the robot: its owner counts on them."""
        scans, self._scans = self._scans, {}
        if scans:
            self._scan_trouble = ""
        for frame, (scan, stamp) in scans.items():
            try:
                check_age("the scan", stamp, now, self.navigator.config.scan_timeout, "scan_timeout")
                self.navigator.observe(min(stamp, now), self.localiser.place_scan(scan, frame, stamp, now))
            except LostError as error:
                self._scan_trouble = str(error)
        if trouble := self._scan_trouble or self.refusals.get("scan"):
            raise LostError(trouble)

    def _wait(self, error: LostError, passed: float) -> None:
        self._lost_for = self._lost_for + passed if str(error) == self._trouble else 0.0
        self._trouble = str(error)
        if self.mission is None or not self.busy:
            return
        if isinstance(error, UnknownFrameError):
            patience = _FRAME_PATIENCE
        else:
            patience = self.navigator.config.movement_time_allowance if self.mission.on_end else math.inf
        if self._lost_for > patience:
            self.fail(error)

    def _end(self, outcome: str, reason: str, error: Exception | None = None) -> None:
        self.navigator.cancel()
        self._aim = None
        if self.mission is not None:
            self.mission.end(outcome, reason, error)

    def _state(self, pose: Pose, odometry: Odometry) -> Array:
        if self.flies:
            forward, up, turn = odometry.velocity
            return np.array([*pose, *compose((0.0, 0.0, pose[2]), (forward, up, 0.0))[:2], turn])
        # Odometry lacks a car's steering angle. Its servo is taken to follow the commands.
        return np.array([*pose, self._steering][: len(self._robot.state_names)])

    def _command(self, state: Array, u: Array, period: float) -> Command:
        if not np.isfinite(u).all():
            raise FloatingPointError(f"the controller gave {u}")
        if not isinstance(self._robot, GroundRobot):
            return float(u[0]), float(u[1])
        if "psi" in self._robot.state_names:
            self._steering += float(u[1]) * period
        v, omega = self._robot.to_twist(state, u, period)
        return float(v), float(omega)
