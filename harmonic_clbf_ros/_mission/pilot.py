"""All that the node `navigator` decides, without ROS: missions and sensor data in, commands out."""

import math
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._config import Config
from .._errors import InputError, UnreachableError
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.plane import ORIGIN, Array, Pose, compose, invert
from .._navigation.core import Core
from .._navigation.drivers import Other
from .._perception.localisation.alignment import within_bound
from .._reasons.driving import Driving
from .._reasons.failures import Cause
from .._reasons.node import NodeReason
from .._reasons.sensors import Sensing
from .._reasons.why import FINE, Reason
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .._robots.drive import REST, Twist
from .error_codes import NoPosesError
from .localisation import Localiser, Lookup
from .mission import Mission, explain
from .odometry import Odometry, separation
from .sensors import Reading, Sensors
from .settings import NavigatorSettings
from .substitute import Substitute
from .trust import DistrustError, LostError, UnknownFrameError
from .zones import Zones

Command = tuple[float, ...]  # the body's (v_x, v_y, ω), or the quadrotor's (F, M)

_STOPPING = 0.25  # s of stop commands after a trip, as one message may be lost
_LEVELLING = 1.0  # s that a quadrotor is given to come to a hover before it is let go
_FRAME_PATIENCE = 2.0  # s for a goal's frame to appear in TF
_LAPSE = 2.0  # s without a pose for which paths still begin at the last one
_AMENDED = 0.1  # of the bound on a correction, from which on a start pose is amended
_STILL = 1e-3  # m and rad between two ticks
_TELEOP_TIMEOUT = 0.5  # s that a command on `teleop_topic` holds: a key takes about this long to repeat


class Pilot:
    """A `Navigator` on a robot whose pose must be worked out, and whose data may be late or absent."""

    def __init__(
        self,
        config: Config,
        settings: NavigatorSettings,
        lookup: Lookup | None = None,
        solver: Executor | None = None,
        reducer: Executor | None = None,
    ) -> None:
        """Fields are solved in ``solver`` and clouds reduced in ``reducer``; with none, inside the tick."""
        self._robot = make_robot(config)
        self.flies = not isinstance(self._robot, GroundRobot)
        settings.check_against(config)
        self.navigator = Core(config, worker=solver, senses=settings.expects_readings)
        self.localiser = Localiser(settings, lookup, self.flies)
        self.localiser.mapless = config.allow_unknown
        self.sensors = Sensors(settings, self.navigator, self.localiser, reducer)
        self.zones = Zones(self.navigator, self.localiser)
        self.settings, self._substitute = settings, Substitute(self.navigator, settings.planner_tolerance)
        self.active = True
        self.grid: Grid | None = None  # the map as it was given
        self.mission: Mission | None = None  # the newest, which may have ended
        self.pose: Pose | None = None  # as of the last tick that knew it
        self.trouble = FINE  # why the last tick could not trust its data
        self.refusals: dict[str, Reason] = {}  # by what was refused, until a good one comes
        self.legs = 0  # counts the goals that the navigator has been given
        self.steering = 0.0  # odometry lacks a car's steering angle, so its servo is taken to follow commands
        self._global_frame, self._drives = settings.global_frame, settings.nav2_role != "planner"
        self._located = self._posed_at = -math.inf  # when `pose` was last known, and the time that it is of
        self._aim: Goal | None = None  # what the navigator has been given
        self._aimed_for: Mission | None = None
        self._teleop: tuple[Twist, float] | None = None  # the newest command, and when it came
        self._other = Other.PERSON  # who sent that
        self._now = self._held_for = self._frame_missed_for = 0.0
        self._reckoned: Pose | None = None  # by odometry, at the last tick
        self._moved = False  # between the last two ticks
        self._correction = ORIGIN  # from odometry to the map, when last known
        self._ticks_left = 0
        self.reconfigure(config)

    @property
    def has_map(self) -> bool:
        """Has a map come."""
        return self.grid is not None

    @property
    def busy(self) -> bool:
        """Is a mission under way."""
        return self.mission is not None and not self.mission.outcome

    @property
    def aimed(self) -> bool:
        """Has the navigator been given the mission that is under way."""
        return self._aim is not None and self.mission is self._aimed_for

    @property
    def guarding(self) -> bool:
        """Does somebody else drive, through `guard`."""
        return self._teleop is not None

    @property
    def idle(self) -> Command:
        """What keeps it at rest: a stop, or the thrust that carries the weight."""
        return tuple(self._robot.idle_input().tolist()) if self.flies else REST

    @property
    def docking(self) -> bool:
        """Is that Nav2's docking server."""
        return self.guarding and self._other is Other.DOCKING

    @property
    def quiet(self) -> bool:
        """Has it sent all its stop commands."""
        return self._ticks_left == 0

    @property
    def resting(self) -> bool:
        """Does the robot stand with nothing to do, so that a few ticks a second will serve."""
        return self.quiet and not (self.busy or self.guarding or self.flies or self._moved)

    @property
    def wants_better_pose(self) -> bool:
        """Does a trip wait because the pose does not agree with the map."""
        doubts = (Sensing.MISLOCALISED, Driving.POSE_IN_WALL)
        return (self.busy or self.guarding) and self.navigator.reason.why in doubts

    @property
    def distance_remaining(self) -> float:
        """To the end of the mission; in straight lines where there is no field yet."""
        if self.mission is None or not self.busy or self._aim is None or self.pose is None:
            return 0.0
        leg = self.navigator.distance_remaining or math.dist(self.pose[:2], (self._aim.x, self._aim.y))
        return leg + self.mission.length_beyond()

    def start_of_paths(self, now: float) -> Pose:
        """Where the robot is, to whoever will follow the path: Nav2's controller knows of no alignment.

        A behaviour tree ends its trip on one plan that fails, so a short lapse is left to the controller.
        """
        try:
            x, y, yaw = self.localiser.pose(now, now)
        except LostError:
            if self.pose is None or not 0 <= now - self._located < _LAPSE:
                raise
            return self.pose
        view = self.navigator.view
        dx, dy, turn = view.correction if view and self._drives else (0.0, 0.0, 0.0)
        return x + dx, y + dy, yaw + turn

    def reconfigure(self, config: Config) -> None:
        """Change the live parameters."""
        if config is not self.navigator.config:
            self.navigator.reconfigure(config)
        self.zones.renew_speed_limit()
        if not self.flies:
            sideways = config.max_lateral_vel if config.robot == "omni" else 0.0
            speed = math.hypot(config.max_linear_vel, sideways)
            self.localiser.odometry.top_speeds = (speed, config.max_angular_vel)

    def set_map(self, grid: Grid, frame: str) -> None:
        """Navigate on this map, and in its frame."""
        self.navigator.set_map(grid)
        self.localiser.map_frame, self.localiser.mapless = frame or self._global_frame, False
        self.grid = grid

    def hear_odometry(self, odometry: Odometry, now: float) -> None:
        """A goal means nothing once the only thing that placed it has jumped."""
        if (reason := self.localiser.hear_odometry(odometry, now)) and self.busy:
            self.fail(LostError(reason))

    def hear_initial_pose(self, frame: str, pose: Pose) -> None:
        """Take somebody's word for where the robot is, unless the scans tell against it."""
        if not self.localiser.is_echo(pose):
            self.localiser.hear_initial_pose(frame, pose)
            self.navigator.favour_given_pose()

    def better_pose(self) -> tuple[float, Pose] | None:
        """A time and the robot's pose then, if the scans are sure of it and the localiser is far off."""
        view = self.navigator.view
        if view is None or not view.sure or within_bound(view.correction, ORIGIN):
            return None
        return self._posed_at, view.pose

    def hear_reading(self, topic: str, reading: Reading, now: float) -> None:
        """Take a sensor's message."""
        self.sensors.hear(topic, reading, now)

    def hear_teleop(self, twist: Twist, now: float, other: str = "person") -> None:
        """Take somebody else's command. It counts while there is no goal."""
        usable = all(abs(value) < 1e6 for value in twist)
        if self.active and not self.busy:
            self._teleop, self._other = (twist if usable else REST, now), Other(other)
        if not usable:
            raise InputError("its velocities must be finite")

    def shadow(self, recorded: Twist, now: float) -> Command:
        """A tick beside somebody who drives past the gate: what it would have made of their command."""
        self.hear_teleop(recorded, now, "behavior")
        command = self.tick(now) or REST
        self.navigator.overrule(recorded)
        return command

    def start(self, mission: Mission) -> None:
        """Replace the mission. That neither disturbs a trip to the same goal nor restarts a time-out."""
        if not self.active:
            raise InputError(NodeReason.NOT_ACTIVE())
        if not mission.waypoints:
            raise NoPosesError
        if not self.busy:
            self._held_for = 0.0
        if self.mission is not None:
            self.mission.end("replaced", NodeReason.REPLACED())
        self.mission, self._teleop = mission, None
        self._substitute.reset()
        self.refusals.pop("goal", None)

    def cancel(self, why: str = "") -> None:
        """Stop, and be idle."""
        self._end("cancelled", NodeReason.CANCELLED(more=f": {why}" if why else ""))

    def fail(self, error: Exception) -> None:
        """Stop, and say why."""
        if not self.busy:
            self.mission = Mission([])
        self._end("failed", explain(error), error)

    def halt(self) -> Command:
        """What to send when there can be no tick: the next step of the stop that the gate admitted last."""
        period = 1.0 / self.navigator.config.controller_frequency
        return self._command(self._blind_state(), self.navigator.play_out(), period)

    def tick(self, now: float) -> Command | None:
        """The next command. None while idle, so that others may drive; a quadrotor hovers instead."""
        passed = now - self._now if 0 < now - self._now <= 1 else 0.0  # else the clock has jumped
        self._now = now
        period = 1.0 / self.navigator.config.controller_frequency
        # A quadrotor is taken over only once it can be kept level.
        at_work = self.navigator.ready if self.flies else self.busy or self.guarding
        if (self.active and at_work) or self.navigator.is_stopping:
            self._ticks_left = 1 + math.ceil((_LEVELLING if self.flies else _STOPPING) / period)
        if self.mission is not None and self.busy:
            self.mission.elapsed += passed
        odometry, state = None, self._blind_state()
        try:
            with suppress(DistrustError):  # the field is solved while it waits for a pose
                self.zones.apply(now)
                self._aim_at_next(now)
            odometry = self.localiser.odometry.newest(now)
            state = self._locate(odometry, now, period)
            u = self._drive(state, now, period)
            self.trouble, distrust = FINE, None
            self._take_up_correction()
        except DistrustError as error:
            self.trouble, distrust, hovering = error.reason, error, None
            if self.flies and odometry:  # staying level and in place needs only odometry
                hovering = self._state(compose(self._correction, odometry.pose), odometry)
            u = self.navigator.hold(now, error.reason, hovering)
        self._settle()
        self._lose_patience(distrust, passed)
        if self.quiet:
            return None
        self._ticks_left -= 1
        command = self.idle if self.quiet else self._command(state, u, period)
        if self._teleop and self._teleop_twist(now) is None and command == REST:
            self._teleop = None
        return command

    def _locate(self, odometry: Odometry, now: float, period: float) -> Array:
        """The robot's state. `command_delay` allows for a tick's age; older odometry is carried forward."""
        at = odometry.stamp if self.flies else max(odometry.stamp, now - period)
        self.pose, self._located, self._posed_at = self.localiser.pose(now, at), now, at
        if self.flies:
            self._correction = compose(self.pose, invert(odometry.pose))
        else:
            reckoned = self.localiser.odometry.at(at)
            self._moved = max(separation(reckoned, self._reckoned or reckoned)) > _STILL
            self._reckoned = reckoned
            self.navigator.hear_odometry(reckoned, odometry.velocity)
        return self._state(self.pose, odometry)

    def _drive(self, state: Array, now: float, period: float) -> Array:
        self.sensors.observe(now)
        self.zones.apply(now)
        self._aim_at_next(now, self._believed())
        if self._teleop and isinstance(self._robot, GroundRobot):
            wanted = self._robot.inputs(state, self._teleop_twist(now) or REST, period)
            return self.navigator.guard(now, state, wanted, self._other)
        return self.navigator.step(now, state)

    def _believed(self) -> Pose | None:
        view = self.navigator.view
        return self.pose if view is None or within_bound(view.correction, ORIGIN) else view.pose

    def _take_up_correction(self) -> None:
        """Whoever asks where the robot is gets the pose that it drives by."""
        if (view := self.navigator.view) is not None and not self.flies:
            self.pose = view.pose
            if view.sure and not within_bound(view.correction, ORIGIN, _AMENDED):
                self.localiser.amend(view.pose, self._posed_at)

    def _teleop_twist(self, now: float) -> Twist | None:
        """None once the commands have ceased."""
        return self._teleop[0] if self._teleop and abs(now - self._teleop[1]) < _TELEOP_TIMEOUT else None

    def _aim_at_next(self, now: float, pose: Pose | None = None) -> None:
        mission, config = self.mission, self.navigator.config
        if mission is None or not self.busy or (pose is None and self.localiser.mapless):
            return
        before = mission.waypoints
        mission.move_to(self.localiser.frame, lambda name: self.localiser.pose_of(name, now))
        while pose and not mission.at_last and mission.goal.gap(*pose[:2], config.xy_goal_tolerance) <= 0:
            mission.passed += 1
        # As in Nav2, a tolerance of half a turn means any heading.
        any_heading = self.flies or config.yaw_goal_tolerance >= math.pi
        goal = replace(mission.goal, yaw=None) if any_heading else mission.goal
        was_following = self._aimed_for is not None and self._aimed_for.path is not None
        if mission.path is not None:
            if not self.aimed or mission.waypoints is not before:
                self.navigator.follow(mission.path, goal.yaw)
                self.legs += 1
        elif (place := self._substitute.of(goal)) is None:
            return
        elif goal != self._aim or was_following:
            self.navigator.set_goal(place)
            self.legs += 1
        self._aim, self._aimed_for = goal, mission

    def _settle(self) -> None:
        mission, navigator, aimed = self.mission, self.navigator, self.aimed
        if self._aim is None or navigator.status not in ("arrived", "failed"):
            return
        self._aim = None
        if mission is None or not aimed:
            return
        if navigator.status == "failed":
            reason = navigator.reason
            cause = reason.why if isinstance(reason.why, Cause) else Cause.INTERNAL
            if mission.path is not None or not self._substitute.seek(cause, self.pose):
                mission.end("failed", reason, UnreachableError(reason, cause))
        elif mission.at_last:
            mission.end("arrived")
        else:
            mission.passed += 1

    def _lose_patience(self, error: DistrustError | None, passed: float) -> None:
        """Time without trust adds up whatever its causes, and a good tick takes back only its own length."""
        mission, view = self.mission, self.navigator.view
        if mission is None or not self.busy:
            self._frame_missed_for = 0.0
            return
        if error is None and mission.path is not None and view is not None and view.trouble:
            error = DistrustError(view.trouble)  # a behaviour tree above has recoveries to try
        self._held_for = max(0.0, self._held_for + (passed if error else -passed))
        if isinstance(error, UnknownFrameError) and not self.aimed:
            self._frame_missed_for += passed
        elif self.aimed:
            self._frame_missed_for = 0.0
        config = self.navigator.config
        patience = config.movement_time_allowance  # a client waits for an answer, and may know what to do
        if not mission.on_end:
            patience = max(patience, config.blocked_timeout) if isinstance(error, LostError) else math.inf
        if error and (self._held_for > patience or self._frame_missed_for > _FRAME_PATIENCE):
            self.fail(error)

    def _end(self, outcome: str, reason: Reason, error: Exception | None = None) -> None:
        self.navigator.cancel()
        self._aim = self._teleop = None
        if self.mission is not None:
            self.mission.end(outcome, reason, error)

    def _blind_state(self) -> Array:
        return np.array([0.0, 0.0, 0.0, self.steering][: len(self._robot.state_names)])

    def _state(self, pose: Pose, odometry: Odometry) -> Array:
        if self.flies:
            forward, up, turn = odometry.velocity
            return np.array([*pose, *compose((0.0, 0.0, pose[2]), (forward, up, 0.0))[:2], turn])
        return np.array([*pose, self.steering][: len(self._robot.state_names)])

    def _command(self, state: Array, u: Array, period: float) -> Command:
        if not all(map(math.isfinite, u.tolist())):
            raise FloatingPointError(f"the controller gave {u}")
        if not isinstance(self._robot, GroundRobot):
            return tuple(u.tolist())
        if "psi" in self._robot.state_names:
            self.steering += float(u[1]) * period
            if self.steering and self.busy and not (self.trouble or u.any()):
                u = np.array([0.0, 1e-12])  # a twist of zero would make ros2_controllers centre the wheels
        return tuple(map(float, self._robot.twist(state, u, period)))
