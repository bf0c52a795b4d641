"""From a wish to a ground robot's inputs, by way of the gate."""

import math

import numpy as np

from .._config import Config
from .._control.assist import steered_round
from .._control.base import Controller
from .._geometry.body import body_of
from .._geometry.plane import Array
from .._perception.base.motion import HELD, PAUSE, Motion, MotionEstimator
from .._perception.view import Steady, View
from .._reasons.driving import Driving
from .._reasons.why import FINE, Reason
from .._robots.catalogue import make_ground_robot
from .._robots.drive import REST, Command, Twist, braked, braking_time, clipped, towards
from .._safety.gate import (
    CLEAR,
    GETAWAYS,
    OBSTACLE,
    TRACK,
    UNSEEN,
    admit,
    continued,
    guard_margin,
    least_margin,
)
from .._safety.values import Around, Plan
from .actuation import Actuation, Movement
from .drivers import DockContact

_OBJECTIONS = {OBSTACLE: Driving.BLOCKED, UNSEEN: Driving.NOT_SEEN, TRACK: Driving.GIVING_WAY}


class Gated(Actuation):
    """It owns what is known of the base, and the plan to stop that the gate admitted last."""

    motion: Motion

    def __init__(self, config: Config, controller: Controller) -> None:
        self._estimator, self._controller = MotionEstimator(config), controller
        self._verdict, self.movement = CLEAR, Movement(config.command_delay)
        self._padding, self._period = config.footprint_padding, 1 / config.controller_frequency
        self._t, self._elapsed = -math.inf, self._period
        self._held = 0.0  # with the newest command, that is the plan
        self._trusted: View | None = None  # the view in which it was admitted
        self._margin = least_margin(self._padding)  # that of the newest command, and so of a stop after it
        self._contact = DockContact()
        self.reconfigure(config)

    @property
    def warning(self) -> Reason:
        return self._estimator.warning

    @property
    def is_stopping(self) -> bool:
        forward, sideways, turn = self._estimator.last
        return bool(forward or sideways or (turn and not self._drive.wheelbase))

    def hints(self) -> list[Reason]:
        return [hint for hint in (*self._estimator.hints(self._drive), *self._controller.hints()) if hint]

    def reconfigure(self, config: Config) -> None:
        self._robot, self._body = make_ground_robot(config), body_of(config)
        self._drive = self._robot.drive()

    def expect(self, t: float) -> tuple[Twist, tuple[float, float]]:
        self._t, self._elapsed = t, t - self._t or self._period
        return self._estimator.expect(t, self._drive)

    def foresee(self) -> tuple[Twist, tuple[float, float]]:
        return self.motion.twist, self._estimator.leeway(self._drive)

    def measure(self, steady: Steady | None, state: Array | None, reported: Twist) -> Movement:
        self.objection, self._verdict = FINE, CLEAR
        estimator, drive = self._estimator, self._drive
        self.motion = motion = estimator.measure(steady, drive, reported)
        if steady is not None:
            self._contact.follow(steady.pose)
        if drive.wheelbase and state is not None:
            # The wheels may be where any command on its way has left them, and nowhere else.
            angles = [*motion.in_flight[:, 2], *motion.in_flight[:, HELD - 1]]
            error = state[3] - min(max(state[3], min(angles)), max(angles))
            if abs(error) > 1e-9:
                estimator.shift_steering(error)
                self.motion = motion = estimator.motion(drive, motion.tick, reported)
        lasts = motion.lag + 2 * motion.tick + braking_time(drive, drive.top) + max(GETAWAYS)
        reach = (
            self._body.outer + 0.3 + max(math.hypot(*drive.top[:2]), math.hypot(*motion.twist[:2])) * lasts
        )
        self.movement = Movement(motion.lag, reach, motion.at_rest, estimator.caution)
        return self.movement

    def remark(self, warning: Reason) -> Reason:
        return self.objection or warning if self.motion.obeys else warning

    def check_may_guard(self) -> None:
        pass

    def guard(self, u: Array, view: View, limit: float, steers: bool, at_dock: View | None) -> Array:
        motion, drive, self._margin = self.motion, self._drive, guard_margin(self._padding)
        given = self._robot.to_command(self._steering(), u, motion.tick)
        forward, sideways, turn = clipped(drive, given)
        share = min(1.0, limit / (math.hypot(forward, sideways) + 1e-12))
        wanted = share * forward, share * sideways, turn if drive.wheelbase else share * turn
        swerved = wanted
        if steers:
            swerved = steered_round(
                wanted, motion, self._body, self._margin, view.pose, view.walls, view.hits
            )
        steering = (
            towards(motion.last[2], swerved[2], drive.rate[2] * motion.tick)
            if drive.wheelbase
            else swerved[2]
        )
        command = self._admitted((swerved[0], swerved[1], steering), view, False)
        if at_dock is not None and self._verdict != CLEAR:
            command = self._docked((swerved[0], swerved[1], steering), command, at_dock)
        inputs = self._inputs(command)
        if math.dist(command, given) < 1e-12:
            return u
        if math.dist(command, wanted) > 1e-9 and (swerved != wanted or self._verdict != CLEAR):
            self.objection = self.objection or (Driving.GUARDED() if steers else _OBJECTIONS[self._verdict]())
        return inputs

    def overrule(self, twist: Twist) -> None:
        state, tick = self._steering(), self.motion.tick
        self._estimator.record(self._robot.to_command(state, self._robot.inputs(state, twist, tick), tick))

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
        """Zero at once if the gate admits that. With no view to trust, it is asked once, in the last one."""
        motion, trusted = self.motion, self._trusted
        zero = 0.0, 0.0, motion.last[2] if self._drive.wheelbase else 0.0
        if zero == motion.last:
            return self.play_out()
        if view is not None and not view.trouble:
            return self._inputs(self._admitted(zero, view, False))
        if trusted is None or self._t - trusted.t > PAUSE:
            return self.play_out()
        self.motion = self._estimator.motion(self._drive, motion.tick, REST, self._t - trusted.t)
        command, self._trusted = self._admitted(zero, trusted, False), None
        return self._inputs(command)

    def play_out(self) -> Array:
        last, self._trusted = self._estimator.last, None
        command, self._held = continued(Plan(last, self._held), self._drive, self._elapsed)
        self._estimator.record(command)
        return self._robot.from_command(np.array([0.0, 0.0, 0.0, last[2]]), command, self._period)

    def _docked(self, wanted: Command, admitted: Command, at_dock: View) -> Command:
        """A crawl in place of what the gate has ``admitted``, while docking has some of its way left."""
        drive, outer, verdict = self._drive, self._body.outer, self._verdict
        held, trusted = self._held, self._trusted
        crawl = self._contact.crawl(wanted, admitted, drive, outer)
        if crawl is not None and self._admitted(crawl, at_dock, False) == crawl:
            self._contact.spend(crawl, drive, outer, self.motion.tick)
            admitted, held, self.objection = crawl, self._held, Driving.DOCKING()
        self._verdict, self._held, self._trusted = verdict, held, trusted
        return admitted

    def _admitted(self, wanted: Command, view: View, smooth: bool) -> Command:
        motion, self._trusted = self.motion, view
        if motion.at_rest and wanted[:2] == (0, 0) and (wanted[2] == 0 or motion.drive.wheelbase):
            self._held = 0.0
            return wanted
        hits = np.concatenate((view.hits[:, :2], view.moving_hits))
        around = Around(self._body, self._margin, view.pose, view.walls, hits, view.tracks, view.seen)
        (command, self._held), self._verdict = admit(wanted, smooth, self._held, motion, around)
        return command

    def _steering(self) -> Array:
        """A state with the steering angle that the commands so far lead to."""
        return np.array([0.0, 0.0, 0.0, self.motion.last[2]])

    def _inputs(self, command: Command) -> Array:
        self._estimator.record(command)
        return self._robot.from_command(self._steering(), command, self.motion.tick)
