"""The `paper` controller: the paper's own laws, which take no account of the sampling and can collide."""

import math
from typing import NamedTuple

import numpy as np

from .._config import Config
from .._errors import InputError
from .._field.field import table_of
from .._field.lookup import gradient
from .._field.table import Table
from .._geometry.plane import Array
from .._jit import inner_kernel, kernel
from .._robots.catalogue import make_ground_robot
from .._robots.quadrotor import ARM, GRAVITY, INERTIA, MASS, ROTOR_LIMIT, State
from .._system.design import design_of
from .._system.planar_quadrotor import planar_quadrotor
from .base import DirectController, Proposal, Situation

ROOMBA, DIFFDRIVE, CAR = range(3)


class Law(NamedTuple):
    """A ground robot's law, for kernels. ``speed`` and ``turn`` bound v, and ω or the car's w."""

    robot: int
    printed: bool
    speed: float
    turn: float
    tick: float
    wheel_radius: float
    wheel_separation: float
    wheelbase: float


def _input_limits(config: Config) -> tuple[float, float]:
    """The limits on v, and on ω or the car's w."""
    if config.robot == "car":
        most = 1.0 if config.paper_input_set else math.inf
        return min(config.max_linear_vel, most), min(config.max_steering_rate, most)
    speed, _, turn = make_ground_robot(config).drive().top
    return speed, turn


def law_of(config: Config) -> Law:
    """The law for the ground robot that ``config`` describes."""
    return Law(
        ("roomba", "diffdrive", "car").index(config.robot),
        config.paper_steering == "printed",
        *_input_limits(config),
        1.0 / config.controller_frequency,
        config.wheel_radius,
        config.wheel_separation,
        config.wheelbase,
    )


@kernel
def ground_law(
    law: Law, slope: tuple[float, float, float], theta: float, psi: float, z0: float, z1: float
) -> tuple[float, float]:
    """u = argmin ⟨f, ∇V⟩ + z, as (v, ω) or the car's (v, w), from ``slope`` = (V, V_x, V_y) and a draw z.

    With the slope ahead a = V_x cos θ + V_y sin θ and the steering term s: v = −sign a and ω = sign s, which
    is the DiffDrive's u_R = (sign s − sign a)/2, u_L = (−sign s − sign a)/2; the car has
    w = v sign s − sign ψ. The paper prints s = −V_x cos θ + V_y sin θ; the cross product is
    s = V_x sin θ − V_y cos θ. The draw is cut down to ‖z‖ ≤ ((1 − V)/Δt − ⟨∇V, f⟩) / (‖f₂‖ ‖∇V‖).

    Noise never takes an input past the largest value that the law itself gives. For the Roomba and the
    DiffDrive that is the input set. The car's w is 0 or ±2 at times, outside its set, and is left so:
    forced into the set, with v = 0 where w = 0, the car parks for good.
    """
    value, vx, vy = slope
    cos, sin = math.cos(theta), math.sin(theta)
    ahead = vx * cos + vy * sin
    steering = _sign(vy * sin - vx * cos if law.printed else vx * sin - vy * cos)
    v = -_sign(ahead) * law.speed
    centring = _sign(psi) if abs(psi) > 1e-12 else 0.0  # a ψ that has come back to 0 carries rounding
    turn = (-_sign(ahead) * steering - centring if law.robot == CAR else steering) * law.turn

    gain, dv, dturn = 1.0, z0, z1  # ‖f₂‖, and what z does to the result
    if law.robot == DIFFDRIVE:
        along, about = law.wheel_radius / 2.0, law.wheel_radius / law.wheel_separation
        gain, dv, dturn = math.sqrt(2.0) * max(along, about), along * (z0 + z1), about * (z1 - z0)
    elif law.robot == CAR:
        gain = math.hypot(1.0, math.tan(psi) / law.wheelbase)
    room = max(0.0, (1.0 - value) / law.tick - ahead * v)
    wanted = math.hypot(z0, z1) * gain * math.hypot(vx, vy)
    part = room / wanted if wanted > room else 1.0
    most = 2.0 * law.turn if law.robot == CAR else law.turn
    return min(max(v + part * dv, -law.speed), law.speed), min(max(turn + part * dturn, -most), most)


@inner_kernel
def _sign(value: float) -> float:
    return 0.0 if value == 0.0 else math.copysign(1.0, value)


@kernel
def quadrotor_law(slope: tuple[float, float, float], state: State) -> tuple[float, float]:
    """The law of the authors' code, inside the rotor limits.

    v* = −0.1 ∇V/‖∇V‖, φ = (ẋ − v*_x)/g, F = m(g + v*_z − ż) and M = I(−15 θ̇ + 18(φ − θ)).
    """
    _, _, theta, vx, vz, rate = state
    steepness = math.hypot(slope[1], slope[2])
    scale = -0.1 / steepness if steepness > 0.0 else 0.0
    phi = (vx - scale * slope[1]) / GRAVITY
    thrust = MASS * (GRAVITY + scale * slope[2] - vz)
    return within_rotor_limits(thrust, INERTIA * (-15.0 * rate + 18.0 * (phi - theta)))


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


class GroundLaw(DirectController):
    """The paper's law for the Roomba, the DiffDrive and the car. It ignores the goal's heading."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._robot = make_ground_robot(config)
        self._noise = np.random.default_rng(config.seed)

    def drive(self, situation: Situation) -> Proposal:
        state, law = situation.state, law_of(self.config)
        if _in_goal(situation, self.config):
            return Proposal(np.zeros(2), arrived=True)
        slope = gradient(_table(situation), state[0], state[1])
        z0, z1 = self.config.paper_noise * self._noise.standard_normal(2)
        v, turn = ground_law(law, slope, state[2], state[3] if law.robot == CAR else 0.0, z0, z1)
        u = np.array([v, turn]) if law.robot == CAR else self._robot.inputs(state, (v, 0.0, turn), law.tick)
        return Proposal(u)

    def stop(self, state: Array) -> Array:
        return np.zeros(2)


class QuadrotorLaw(DirectController):
    """The paper's flight. The paper has no law for hovering, so that is the `safe` controller's tracker."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        timing = 1 / config.controller_frequency, float(config.command_delay)
        self._model = design_of(planar_quadrotor(*timing), *timing).model
        self._place: Array | None = None  # where it hovers

    def stop(self, state: Array) -> Array:
        model, rest = self._model, self._model.resting @ state
        # A pose that jumps far is a new localisation, not a reason to fly back blind.
        if self._place is None or math.dist(self._place, rest) > 0.5:
            self._place = rest
        error = state - np.append(self._place, np.zeros(4))
        return np.clip(model.inputs[1] - model.gain @ error, model.inputs[0], model.inputs[2])

    def drive(self, situation: Situation) -> Proposal:
        state = as_state(situation.state)
        self._place = None
        if _in_goal(situation, self.config):
            return Proposal(self.stop(situation.state), arrived=True)
        return Proposal(np.array(quadrotor_law(gradient(_table(situation), state[0], state[1]), state)))


def _in_goal(situation: Situation, config: Config) -> bool:
    return situation.goal.gap(situation.state[0], situation.state[1], config.xy_goal_tolerance) <= 0.0


def _table(situation: Situation) -> Table:
    if situation.field is None:
        raise InputError("the controller paper descends a field, and cannot follow a path")
    return table_of(situation.field)
