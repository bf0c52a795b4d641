"""From a wish to a ground robot's inputs, by way of the gate."""

import math

import numpy as np

from .._config import Config
from .._control.assist import steered_round
from .._control.base import Controller
from .._geometry.body import body_of
from .._geometry.plane import Array, Pose
from .._perception.base.motion import HELD, Motion, MotionEstimator
from .._perception.view import View
from .._reasons.driving import Driving
from .._reasons.why import FINE, Reason
from .._robots.catalogue import make_ground_robot
from .._robots.drive import REST, Command, Twist, braked, braking_time, clipped, towards
from .._safety.gate import CLEAR, OBSTACLE, TRACK, UNSEEN, admit, guard_margin, least_margin
from .actuation import Actuation, Movement

_OBJECTIONS = {OBSTACLE: Driving.BLOCKED, UNSEEN: Driving.NOT_SEEN, TRACK: Driving.GIVING_WAY}


class Gated(Actuation):
    """It owns what is known of the base, and the commands that are on their way."""

    motion: Motion

    def __init__(self, config: Config, controller: Controller) -> None:
        self._estimator, self._controller = MotionEstimator(config), controller
        self._verdict, self.movement = CLEAR, Movement(config.command_delay)
        self._body, self._padding = body_of(config), config.footprint_padding
        self._margin = least_margin(self._padding)  # that of the newest command, and so of a stop after it
        self.reconfigure(config)

    @property
    def warning(self) -> Reason:
        return self._estimator.warning

    @property
    def leeway(self) -> tuple[float, float]:
        return self._estimator.leeway(self._drive)

    def reconfigure(self, config: Config) -> None:
        self._robot = make_ground_robot(config)
        self._drive = self._robot.drive()

    def measure(self, t: float, state: Array | None, odometry: tuple[Pose, Twist] | None) -> Movement:
        self.objection, self._verdict = FINE, CLEAR
        estimator, drive = self._estimator, self._drive
        pose, reported = odometry or (None if state is None else (state[0], state[1], state[2]), REST)
        self.motion = motion = estimator.measure(t, pose, drive, reported)
        if drive.wheelbase and state is not None:
            # The wheels may be where any command on its way has left them, and nowhere else.
            angles = [*motion.in_flight[:, 2], *motion.in_flight[:, HELD - 1]]
            error = state[3] - min(max(state[3], min(angles)), max(angles))
            if abs(error) > 1e-9:
                estimator.shift_steering(error)
                self.motion = motion = estimator.measure(t, pose, drive, reported)._replace(tick=motion.tick)
        lasts = motion.lag + 2 * motion.tick + braking_time(drive, drive.top)
        reach = (
            self._body.outer + 0.3 + max(math.hypot(*drive.top[:2]), math.hypot(*motion.twist[:2])) * lasts
        )
        self.movement = Movement(
            motion.lag, motion.twist, self.leeway, reach, motion.at_rest, estimator.caution
        )
        return self.movement

    def remark(self, warning: Reason) -> Reason:
        return self.objection or warning

    def check_may_guard(self) -> None:
        pass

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

    def send(self, wish: Array | Command | None, view: View, state: Array) -> Array:
        """With no wish, it brakes inside the limits. While the controller edges, the margin is halved."""
        if wish is None:
            wanted, edging = braked(self._drive, self.motion.last, self.motion.tick), False
        else:
            wanted, edging = (wish[0], wish[1], wish[2]), self._controller.is_edging
        self._margin = least_margin(self._padding / (1 + edging))
        command = self._admitted(wanted, view, True)
        if self._verdict != CLEAR and math.hypot(*command[:2]) <= 0.5 * math.hypot(*wanted[:2]):
            self.objection = _OBJECTIONS[self._verdict]()
        return self._inputs(command)

    def stop(self, view: View | None, state: Array | None) -> Array:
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
        self._estimator.record(command)
        return self._robot.from_command(self._steering(), command, self.motion.tick)
