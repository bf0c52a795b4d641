"""The `safe` controller of a Roomba or DiffDrive with acceleration limits.

It aims at a point on the descent line and turns on the spot where that lies to the side or behind, so it
always makes progress and never orbits. Every command passes the braking check.
"""

import math
from collections.abc import Generator

import numpy as np

from .._config import Config
from .._geometry.body import body_of
from .._geometry.plane import Array, Pose, lengths_along, path_length, wrap
from .._geometry.surroundings import Surroundings, distances
from .._robots.diffdrive import DiffDrive
from .._robots.roomba import Roomba, arc
from . import shuffle
from .base import Controller, Decision, Situation
from .motion import Motion, least_margin, stopping_distance
from .pursuit import aim_point, approach_speed, leeway, room_speed, thinned

Twist = tuple[float, float]

_EASE = 0.7  # of the acceleration limits is planned with, which leaves some for corrections
_ON_THE_SPOT = 1.2  # rad off the aim, from which on it turns without driving
_STRAIGHT_ON = 0.025  # rad off the aim that are not steered against, where there is room: that is noise
_NEAR_POINTS = 12  # of the thinned line, which span what it covers while it corrects its heading
_PATIENCE = 0.6  # s at a standstill before it looks for a manoeuvre


def _end_depth(situation: Situation, tolerance: float) -> float:
    """How far inside the tolerance the line ends: all of it, unless the goal is too close to a wall."""
    x, y = situation.line[-1]
    return -situation.goal.gap(x, y, tolerance)


class Follower(Controller):
    """Follows the descent line, stops inside the tolerance, and turns to the goal's heading."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._robot = DiffDrive(config) if config.robot == "diffdrive" else Roomba(config)
        self._body = body_of(config)
        self._motion = Motion()
        self.restart()

    def restart(self) -> None:
        self._parked = self._backing = self._must_turn = False
        self._stalled = self._doubt = 0.0
        self._search: Generator[None, None, list[shuffle.Move]] | None = None
        self._moves: list[shuffle.Move] = []
        self._move_end: Pose | None = None
        self._looked_from: tuple[float, float] | None = None

    @property
    def horizon(self) -> float:
        return max(4.0, stopping_distance(self.config) + 0.3)

    def warm_up(self) -> None:
        line = np.array([[0.0, 0.0], [1.0, 0.0]])
        world = Surroundings(np.array([[2.0, 0.0, 2.0, 1.0]]))
        room = distances(world.segments, line)
        aim_point(thinned(line), room, 1.0), room_speed(line, room, 1.0, 1.0, 1.0), wrap(0.0), leeway(1.0)
        self._motion.can_stop(world, self._body, self.config, 0.1, 0.1)

    def drive(self, situation: Situation) -> Decision:
        motion = self._motion
        motion.measure(situation.t, situation.state, self.config)
        self._parked = self._is_parked(situation)
        if self._parked:
            return self._park(situation)
        wanted = self._manoeuvre(situation) or self._pursue(situation)
        v, omega = self._checked(situation.surroundings, wanted)
        held_back = abs(v) + self._body.outer * abs(omega) < min(0.02, abs(wanted[0]) + abs(wanted[1])) / 2
        ramping = (v, omega) == self._limited(wanted)
        self._stalled = self._stalled + motion.dt if held_back and not ramping else 0.0
        if self._stalled > _PATIENCE:
            self._get_unstuck(situation)
        blocked = self._stalled > 0 or self._search is not None
        return Decision(self._send(v, omega), blocked=blocked, manoeuvring=bool(self._moves))

    def brake(self, t: float, state: Array) -> Array:
        self._motion.measure(t, state, self.config)
        return self._send(*self._motion.braked(self.config))

    def stop(self, t: float, state: Array) -> Array:
        self._motion.measure(t, state, self.config)
        return self._send(0.0, 0.0)

    def _send(self, v: float, omega: float) -> Array:
        self._motion.send(v, omega)
        return self._robot.from_twist(np.zeros(3), v, omega, self._motion.dt)

    @property
    def _lag(self) -> float:
        return self.config.command_delay / 2 + 1.5 / self.config.controller_frequency

    def _turn_rate(self, angle: float) -> float:
        """The turn rate that closes ``angle`` without overshoot."""
        config = self.config
        rate = approach_speed(abs(angle), _EASE * config.max_angular_accel, max(0.25, 2 * self._lag))
        return math.copysign(min(rate, config.max_angular_vel), angle)

    def _pursue(self, situation: Situation) -> Twist:
        config, motion, line = self.config, self._motion, thinned(situation.line)
        room = distances(situation.surroundings.segments, line) - self._body.inner
        aim_x, aim_y = aim_point(line, room, self.horizon)
        # The line starts at the measured position, so the bearing from there has no noise of its own.
        reach = math.hypot(aim_x - line[0, 0], aim_y - line[0, 1])
        x, y, theta = motion.pose
        bearing = wrap(math.atan2(aim_y - y, aim_x - x) - motion.expected[2])
        angle = self._choose_gear(situation.surroundings, bearing)

        braking = _EASE * config.max_linear_accel
        speed = room_speed(line, room, config.max_linear_vel, braking, abs(motion.v) * self._lag)
        if situation.line_ends_at_goal:
            speed = min(
                speed,
                approach_speed(
                    path_length(situation.line) - self._short_by(situation), braking, 2 * self._lag
                ),
            )
        # While it turns through the angle it drifts sideways by about v·sin(angle)·time/2.
        turning = abs(angle) / config.max_angular_vel + math.sqrt(abs(angle) / config.max_angular_accel) + 0.1
        drift = min(leeway(float(room[:_NEAR_POINTS].min())) + 0.01, reach / 3)
        speed = min(speed, 2 * drift / (turning * math.sin(min(abs(angle), _ON_THE_SPOT)) + 1e-9))
        speed *= min(1.0, max(0.0, (_ON_THE_SPOT - abs(angle)) / 0.4))
        if self._backing and not config.allow_reversing:
            speed = min(speed, config.max_linear_vel / 2)
        speed = min(speed, situation.speed_limit)
        if speed == 0 and situation.speed_limit == 0:
            return 0.0, 0.0
        slack = min(_STRAIGHT_ON, 0.15 * drift / max(reach, 0.1))
        angle = math.copysign(max(0.0, abs(angle) - slack), angle)
        return -speed if self._backing else speed, self._turn_rate(angle) + 0.0

    def _choose_gear(self, world: Surroundings, bearing: float) -> float:
        """Forwards, unless there is no room to turn or reversing is allowed. Returns the angle to turn."""
        astern = wrap(bearing + math.pi)
        if abs(bearing) < _ON_THE_SPOT:
            self._backing = self._must_turn = False
        elif self.config.allow_reversing and not self._must_turn:
            self._backing = abs(bearing) > math.pi / 2 + (-0.2 if self._backing else 0.2)
        else:
            # So that it does not dither, leaving reverse takes more room, and a change of mind takes time.
            turn = self._free_turn(world, bearing, 4.0 if self._backing else 1.0)
            backing = turn is None and abs(astern) < math.pi / 2
            self._doubt = self._doubt + self._motion.dt if backing != self._backing else 0.0
            if self._doubt > _PATIENCE / 2 or (backing and abs(self._motion.omega) < 0.1):
                self._backing = backing
            if turn is not None and not self._backing:
                return turn
        return astern if self._backing else bearing

    def _free_turn(self, world: Surroundings, angle: float, margins: float = 1.0) -> float | None:
        """The turn on the spot through ``angle``, either way round, that the body has room for."""
        other = angle - math.copysign(math.tau, angle)
        under_way = self._motion.omega * other > 0 and abs(other) < math.pi + 0.3
        margin = margins * least_margin(self.config)
        for turn in (other, angle) if under_way else (angle, other):
            if shuffle.is_free(world, self._body, self._motion.expected, (0.0, turn), margin):
                return turn
        return None

    def _short_by(self, situation: Situation) -> float:
        """How far before the line's end it plans to stop; past it, for a region, to get well inside."""
        tolerance = self.config.xy_goal_tolerance
        if situation.goal.region is not None:
            return -2 * self._depth(situation)
        return max(0.0, _end_depth(situation, tolerance) - 0.75 * tolerance)

    def _depth(self, situation: Situation) -> float:
        """How far inside the goal is far enough."""
        tolerance, goal = self.config.xy_goal_tolerance, situation.goal
        if goal.region is not None:
            x_min, x_max, y_min, y_max = goal.region.bounds
            return min(tolerance / 2, 0.04, (x_max - x_min) / 5, (y_max - y_min) / 5)
        return _end_depth(situation, tolerance) / 2

    def _is_parked(self, situation: Situation) -> bool:
        gap = situation.goal.gap(*self._motion.expected[:2], self.config.xy_goal_tolerance)
        if gap >= 0 or not situation.line_ends_at_goal:
            return False
        return self._parked or self._stalled > _PATIENCE / 2 or gap <= -self._depth(situation)

    def _park(self, situation: Situation) -> Decision:
        """Inside the tolerance: come to rest, turn to the heading once, and stay."""
        config, motion, yaw = self.config, self._motion, situation.goal.yaw
        angle = 0.0 if yaw is None else wrap(yaw - motion.expected[2])
        if abs(angle) <= config.yaw_goal_tolerance * (0.7 if motion.at_rest else 0.4) or motion.v != 0:
            arrived = motion.at_rest
            return Decision(self._send(*motion.braked(config)), arrived=arrived)
        turn = self._free_turn(situation.surroundings, angle)
        if turn is None and motion.at_rest:
            if abs(angle) <= config.yaw_goal_tolerance:
                return Decision(self._send(0.0, 0.0), arrived=True)
            return Decision(
                self._send(0.0, 0.0), failure="at the goal, but with no room to turn to its heading"
            )
        wanted = (0.0, 0.0 if turn is None else self._turn_rate(turn))
        return Decision(self._send(*self._checked(situation.surroundings, wanted)))

    def _get_unstuck(self, situation: Situation) -> None:
        line = situation.line
        along = lengths_along(line)
        x, y = line[min(int(np.searchsorted(along, self._body.outer + 0.15)), len(line) - 1)]
        world, pose, margin = situation.surroundings, self._motion.pose, 1.5 * least_margin(self.config)
        self._moves, self._move_end, self._stalled = [], None, 0.0
        if self._looked_from is None or math.dist(self._looked_from, pose[:2]) > self._body.outer:
            self._looked_from, self._moves = pose[:2], shuffle.look_round(world, self._body, pose, margin)
        if not self._moves:
            self._search = shuffle.search(world, self._body, pose, (x, y), margin)
        self._must_turn = True  # the way back may be blocked only because the laser does not look there

    def _manoeuvre(self, situation: Situation) -> Twist | None:
        """The wish of the manoeuvre that is being sought or made, if there is one."""
        if self._search is not None:
            try:
                next(self._search)
            except StopIteration as found:
                self._search, self._moves = None, found.value
            return 0.0, 0.0
        if not self._moves:
            return None
        x, y, theta = self._motion.expected
        self._move_end = self._move_end or arc(x, y, theta, *self._moves[0], 1.0)
        end_x, end_y, heading = self._move_end
        ahead = (
            (end_x - x) * math.cos(heading) + (end_y - y) * math.sin(heading) if self._moves[0][0] else 0.0
        )
        angle = math.remainder(heading - theta - self._moves[0][1] / 2, math.tau) + self._moves[0][1] / 2
        if abs(ahead) < 0.01 and abs(angle) < 0.03:
            del self._moves[0]
            self._move_end = arc(*self._move_end, *self._moves[0], 1.0) if self._moves else None
            return 0.0, 0.0
        speed = approach_speed(abs(ahead), _EASE * self.config.max_linear_accel, 2 * self._lag)
        return math.copysign(min(speed, 0.25, situation.speed_limit), ahead), self._turn_rate(angle)

    def _limited(self, wanted: Twist) -> Twist:
        """The nearest command that the acceleration limits and the input set allow."""
        config, motion = self.config, self._motion
        v, omega = wanted
        if config.paper_input_set and config.robot == "diffdrive":
            effort = float(np.abs(self._robot.from_twist(np.zeros(3), v, omega, motion.dt)).sum())
            v, omega = v / max(1.0, effort), omega / max(1.0, effort)
            # Towards it on a straight line, which stays inside the diamond.
            share = min(
                1.0,
                config.max_linear_accel * motion.dt / (abs(v - motion.v) + 1e-12),
                config.max_angular_accel * motion.dt / (abs(omega - motion.omega) + 1e-12),
            )
            return motion.v + share * (v - motion.v), motion.omega + share * (omega - motion.omega)
        dv, dw = config.max_linear_accel * motion.dt, config.max_angular_accel * motion.dt
        return min(max(v, motion.v - dv), motion.v + dv), min(
            max(omega, motion.omega - dw), motion.omega + dw
        )

    def _checked(self, world: Surroundings, wanted: Twist) -> Twist:
        """The first command, from the wish to a stop, that passes the braking check."""
        v, omega = self._limited(wanted)
        slower, straighter = self._limited((0.0, 0.0))
        halfway = (v + slower) / 2
        for wish in dict.fromkeys(
            [
                wanted,
                (halfway, omega),
                (slower, omega),
                (v, straighter),
                (halfway, straighter),
                (slower, omega / 2),
            ]
        ):
            command = self._limited(wish)
            if self._motion.can_stop(world, self._body, self.config, *command):
                return command
        return self._motion.braked(self.config)
