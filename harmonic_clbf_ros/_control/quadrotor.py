"""The quadrotor's `safe` controller: a cascade from the descent line to velocity, tilt and moment."""

import math
from typing import NamedTuple

import numpy as np

from .._config import Config
from .._field.field import target_of
from .._geometry.body import body_of
from .._geometry.plane import Array
from .._geometry.surroundings import distance
from .._jit import inner_kernel, kernel
from .._reasons.driving import Driving
from .._robots.quadrotor import ARM, GRAVITY, INERTIA, MASS, ROTOR_LIMIT, State
from .base import DirectController, Proposal, Situation
from .minima import trap

_MOST_TILT = 0.6
_CRUISE = 0.85  # of the speed limit, since the velocity overshoots
_LEAST_SPEED = 0.03  # so that it leaves a wall that it starts on
_GUIDANCE_PERIOD = 0.04  # the wanted velocity changes far more slowly than the attitude loop runs


class Gains(NamedTuple):
    """The bandwidths of the loops in rad/s, each well inside the one before, and what follows from them."""

    attitude: float
    velocity: float
    lag: float  # seconds by which the velocity trails the wanted one: it stops within speed × lag
    speed: float
    radius: float
    guidance_ticks: int


def gains_of(config: Config) -> Gains:
    """The attitude loop keeps about 40° of phase margin against the delay and half a tick of hold."""
    dead_time = config.command_delay + 0.5 / config.controller_frequency
    attitude = min(14.0, 0.33 / dead_time)
    velocity = attitude / 3.0
    return Gains(
        attitude,
        velocity,
        1.0 / velocity + dead_time + 0.5 * _GUIDANCE_PERIOD,
        _CRUISE * config.max_linear_vel,
        body_of(config).outer,
        max(1, int(_GUIDANCE_PERIOD * config.controller_frequency)),
    )


@inner_kernel
def horizon_of(gains: Gains) -> float:
    """How much of the descent line `wanted_velocity` looks at."""
    return 0.05 + 1.3 * gains.speed * gains.lag


@kernel
def wanted_velocity(gains: Gains, state: State, line: Array, segments: Array) -> tuple[float, float]:
    """Towards a point of the line one lag ahead, slowly enough to stop before a wall or the line's end."""
    x, z, _, vx, vz, _ = state
    here = distance(segments, x, z) - gains.radius
    ahead = max(0.02, min(1.2 * math.hypot(vx, vz) * gains.lag, here))
    index = 0
    while index < len(line) - 1 and math.hypot(line[index, 0] - x, line[index, 1] - z) < ahead:
        index += 1
    dx, dz = line[index, 0] - x, line[index, 1] - z
    length = math.hypot(dx, dz)
    if length == 0.0:
        return 0.0, 0.0
    left = 0.0
    for i in range(1, len(line)):
        left += math.sqrt((line[i, 0] - line[i - 1, 0]) ** 2 + (line[i, 1] - line[i - 1, 1]) ** 2)
    room = min(left, distance(segments, line[index, 0], line[index, 1]) - gains.radius)
    speed = min(gains.speed, max(_LEAST_SPEED, 0.8 * room / gains.lag))
    return speed * dx / length, speed * dz / length


@kernel
def track(gains: Gains, state: State, wanted_x: float, wanted_z: float) -> tuple[float, float]:
    """(F, M) that bring the velocity to the wanted one v*.

    With a_x = k (v*_x − ẋ) and a_z = ω (v*_z − ż): θ* = −atan(a_x / (g + a_z)), F = m (g + a_z) / cos θ and
    M = I (ω² (θ* − θ) − 1.8 ω θ̇). The thrust need not wait for a tilt, so the vertical loop is as fast as the
    attitude's. a_z is at least −g/2, so the thrust is never zero.
    """
    _, _, theta, vx, vz, rate = state
    theta = math.atan2(math.sin(theta), math.cos(theta))
    lift = GRAVITY + min(max(gains.attitude * (wanted_z - vz), -0.5 * GRAVITY), 2.0 * GRAVITY)
    tilt = min(max(-math.atan2(gains.velocity * (wanted_x - vx), lift), -_MOST_TILT), _MOST_TILT)
    spin = gains.attitude * (gains.attitude * (tilt - theta) - 1.8 * rate)
    return within_rotor_limits(MASS * lift / max(math.cos(theta), 0.7), INERTIA * spin)


@inner_kernel
def within_rotor_limits(thrust: float, moment: float) -> tuple[float, float]:
    """The inputs with F/2 ± M/(2d) in [0, limit], at the cost of the moment first; F stays above mg/10."""
    thrust = min(max(thrust, 0.1 * MASS * GRAVITY), 2.0 * ROTOR_LIMIT)
    most = ARM * min(thrust, 2.0 * ROTOR_LIMIT - thrust)
    return thrust, min(max(moment, -most), most)


def as_state(state: Array) -> State:
    """An array as the tuple that the kernels take."""
    x, z, theta, vx, vz, rate = map(float, state)
    return x, z, theta, vx, vz, rate


class Cascade(DirectController):
    """Flies the descent line, and holds its place whenever it has none to fly."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._tuned_for, self._tuning = config, gains_of(config)
        self._place: tuple[float, float] | None = None
        self._wanted = (0.0, 0.0)
        self._ticks = 0

    @property
    def _gains(self) -> Gains:
        if self._tuned_for is not self.config:
            self._tuned_for, self._tuning = self.config, gains_of(self.config)
        return self._tuning

    @property
    def horizon(self) -> float:
        # The surroundings reach as far as the line, and must show the walls round its end too.
        return 2.0 * horizon_of(self._gains)

    def restart(self) -> None:
        self._ticks = 0

    def drive(self, situation: Situation) -> Proposal:
        gains, state = self._gains, as_state(situation.state)
        if self._can_stop_in_goal(situation):
            return Proposal(self.stop(situation.state), arrived=True)
        trapped = trap(situation, self.config, 0.05)
        if trapped or len(situation.line) < 2:
            return Proposal(self.stop(situation.state), reason=Driving.BLOCKED(), failure=trapped)
        self._place = None
        if self._ticks % gains.guidance_ticks == 0:
            slowed = gains._replace(speed=min(gains.speed, _CRUISE * situation.speed_limit))
            self._wanted = wanted_velocity(slowed, state, situation.line, _obstacles(situation))
        self._ticks += 1
        return Proposal(np.array(track(gains, state, *self._wanted)))

    def stop(self, state: Array) -> Array:
        """Hover over the place where it can first come to rest."""
        gains, now = self._gains, as_state(state)
        rest = self._resting_place(now)
        # A pose that jumps far is a new localisation, not a reason to fly back blind.
        if self._place is None or math.dist(self._place, rest) > 0.5 + gains.speed * gains.lag:
            self._place = rest
        self._ticks = 0
        dx, dz = self._place[0] - rest[0], self._place[1] - rest[1]
        pull = min(0.5 * gains.velocity, gains.speed / max(math.hypot(dx, dz), 1e-9))
        return np.array(track(gains, now, pull * dx, pull * dz))

    def _resting_place(self, state: State) -> tuple[float, float]:
        return state[0] + state[3] / self._gains.velocity, state[1] + state[4] / self._gains.attitude

    def _can_stop_in_goal(self, situation: Situation) -> bool:
        goal, tolerance, state = situation.goal, self.config.xy_goal_tolerance, as_state(situation.state)
        if goal.gap(state[0], state[1], tolerance) >= 0.0:
            return False
        # Half of how far inside the goal the lines end is a depth that it can always reach.
        end = (goal.x, goal.y) if situation.field is None else target_of(situation.field)
        depth = max(0.0, -0.5 * goal.gap(*end, tolerance))
        return goal.gap(*self._resting_place(state), tolerance) < -min(0.1, depth)


def _obstacles(situation: Situation) -> Array:
    """Walls and hits alike, as segments."""
    view = situation.view
    if not len(view.hits) + len(view.moving_hits):
        return view.walls
    hits = np.vstack([view.hits[:, :2], view.moving_hits])
    return np.vstack([view.walls, np.hstack([hits, hits])])
