"""From a wish to the robot's inputs, by way of the gate."""

import math

import numpy as np

from .._config import Config
from .._control.assist import steered_round
from .._geometry.body import body_of
from .._geometry.plane import Array, Pose
from .._perception.base.motion import HELD, Motion, MotionEstimator
from .._perception.view import View
from .._reasons.driving import Driving
from .._reasons.why import FINE
from .._robots.catalogue import make_ground_robot
from .._robots.drive import REST, Command, Twist, braked, braking_time, clipped, towards
from .._safety.gate import CLEAR, OBSTACLE, TRACK, UNSEEN, admit, guard_margin, least_margin

_OBJECTIONS = {OBSTACLE: Driving.BLOCKED, UNSEEN: Driving.NOT_SEEN, TRACK: Driving.GIVING_WAY}


class Actuation:
    """Of a ground robot. Once a tick call `measure`, and then one of the methods that return inputs."""

    motion: Motion

    def __init__(self, config: Config) -> None:
        self.estimator = MotionEstimator(config)
        self.objection, self._verdict = FINE, CLEAR  # why the gate holds the robot back on this tick
        self._body, self._padding = body_of(config), config.footprint_padding
        self._margin = least_margin(self._padding)  # that of the newest command, and so of a stop after it
        self.reconfigure(config)

    def reconfigure(self, config: Config) -> None:
        """Take up new limits."""
        self._robot = make_ground_robot(config)
        self._drive = self._robot.drive()

    @property
    def reach(self) -> float:
        """How far from the robot's centre the gate may need to know of obstacles."""
        top, motion = self._drive.top, self.motion
        lasts = motion.lag + 2 * motion.tick + braking_time(self._drive, top)
        return self._body.outer + 0.3 + max(math.hypot(*top[:2]), math.hypot(*motion.twist[:2])) * lasts

    def measure(self, t: float, pose: Pose | None, state: Array | None, reported: Twist = REST) -> Motion:
        """Take in the pose that shows the robot's motion best, and a car's steering angle from ``state``."""
        self.objection, self._verdict = FINE, CLEAR
        self.motion = motion = self.estimator.measure(t, pose, self._drive, reported)
        if self._drive.wheelbase and state is not None:
            # The wheels may be where any command on its way has left them, and nowhere else.
            angles = [*motion.in_flight[:, 2], *motion.in_flight[:, HELD - 1]]
            error = state[3] - min(max(state[3], min(angles)), max(angles))
            if abs(error) > 1e-9:
                self.estimator.shift_steering(error)
                self.motion = self.estimator.measure(t, pose, self._drive, reported)._replace(
                    tick=motion.tick
                )
        return self.motion

    def guard(self, u: Array, view: View, limit: float) -> Array:
        """Someone else's inputs, within the limits, steered round what they would run into, and gated."""
        motion, drive, self._margin = self.motion, self._drive, guard_margin(self._padding)
        given = self._robot.to_command(self._steering(), u, motion.tick)
        forward, sideways, turn = clipped(drive, given)
        share = min(1.0, limit / (math.hypot(forward, sideways) + 1e-12))
        wanted = share * forward, share * sideways, turn if drive.wheelbase else share * turn
        swerved = steered_round(wanted, motion, self._body, self._margin, view.pose, view.walls, view.hits)
        steering = (
            towards(motion.last[2], swerved[2], drive.rate[2] * motion.tick)
            if drive.wheelbase
            else swerved[2]
        )
        command = self._admitted((swerved[0], swerved[1], steering), view, False)
        inputs = self._inputs(command)
        if math.dist(command, given) < 1e-12:
            return u
        if math.dist(command, wanted) > 1e-9 and (swerved != wanted or self._verdict != CLEAR):
            self.objection = Driving.GUARDED()
        return inputs

    def send(self, wanted: Command, view: View, edging: bool = False) -> Array:
        """The inputs for the safe command nearest to a controller's. ``edging`` halves the margin."""
        self._margin = least_margin(self._padding / (1 + edging))
        command = self._admitted(wanted, view, True)
        if self._verdict != CLEAR and math.hypot(*command[:2]) <= 0.5 * math.hypot(*wanted[:2]):
            self.objection = _OBJECTIONS[self._verdict]()
        return self._inputs(command)

    def brake(self, view: View) -> Array:
        """Come to rest inside the limits."""
        return self.send(braked(self._drive, self.motion.last, self.motion.tick), view)

    def stop(self, view: View | None) -> Array:
        """Zero at once, unless the base would then leave its arc and touch something that is in view."""
        zero = 0.0, 0.0, self.motion.last[2] if self._drive.wheelbase else 0.0
        return self._inputs(
            zero if view is None or zero == self.motion.last else self._admitted(zero, view, False)
        )

    def _admitted(self, wanted: Command, view: View, smooth: bool) -> Command:
        motion, body = self.motion, self._body
        if motion.at_rest and wanted[:2] == (0, 0) and (wanted[2] == 0 or motion.drive.wheelbase):
            return wanted
        hits = np.concatenate((view.hits[:, :2], view.moving_hits))
        command, self._verdict = admit(
            wanted, smooth, motion, body, self._margin, view.pose, view.walls, hits, view.tracks, view.seen
        )
        return command

    def _steering(self) -> Array:
        """A state with the steering angle that the commands so far lead to."""
        return np.array([0.0, 0.0, 0.0, self.motion.last[2]])

    def _inputs(self, command: Command) -> Array:
        self.estimator.record(command)
        return self._robot.from_command(self._steering(), command, self.motion.tick)
