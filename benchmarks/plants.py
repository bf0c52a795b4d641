"""Systems to try the navigator on, and a simulator and judge that share no code with the package."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any

import numba
import numpy as np
import shapely

from harmonic_clbf_ros import Grid, System

Array = np.ndarray
INF, G = math.inf, 9.81
_SUBSTEPS = 5


def double_integrator(x: Array, u: Array) -> Array:
    return np.array([x[2], x[3], u[0], u[1]])


def planar_quadrotor(x: Array, u: Array) -> Array:
    """Of 0.5 kg, with a rotor 0.15 m to each side."""
    push = (u[0] + u[1]) / 0.5
    spin = 0.15 * (u[1] - u[0]) / 0.004
    return np.array([x[3], x[4], x[5], -push * math.sin(x[2]), push * math.cos(x[2]) - G, spin])


def quadrotor(x: Array, u: Array) -> Array:
    """Of 1 kg: position, velocity, roll, pitch, yaw and the body's rates, under a thrust and moments."""
    cr, sr, cp, sp = math.cos(x[6]), math.sin(x[6]), math.cos(x[7]), math.sin(x[7])
    cy, sy, (p, q, r) = math.cos(x[8]), math.sin(x[8]), (x[9], x[10], x[11])
    turn = (q * sr + r * cr) / cp
    return np.array(
        [
            x[3],
            x[4],
            x[5],
            u[0] * (cr * sp * cy + sr * sy),
            u[0] * (cr * sp * sy - sr * cy),
            u[0] * cr * cp - G,
            p + turn * sp,
            q * cr - r * sr,
            turn,
            u[1] / 0.01 - q * r,
            u[2] / 0.01 + p * r,
            u[3] / 0.02,
        ]
    )


def ballbot(x: Array, u: Array) -> Array:
    """An inverted pendulum of 0.8 m on each axis, which falls if left alone. The position comes last."""
    forward = (G * math.sin(x[0]) - u[0] * math.cos(x[0])) / 0.8
    sideways = (G * math.sin(x[1]) - u[1] * math.cos(x[1])) / 0.8
    return np.array([x[2], x[3], forward, sideways, u[0], u[1], x[4], x[5]])


def boat(x: Array, u: Array) -> Array:
    """Heavy and slow, with quadratic drag, and with velocities and thrusts in its own frame."""
    c, s = math.cos(x[2]), math.sin(x[2])
    surge = (u[0] + 60 * x[4] * x[5] - (4 + 10 * abs(x[3])) * x[3]) / 40
    sway = (u[1] - 40 * x[3] * x[5] - (10 + 30 * abs(x[4])) * x[4]) / 60
    yaw = (u[2] - 20 * x[3] * x[4] - 3 * x[5]) / 10
    return np.array([c * x[3] - s * x[4], s * x[3] + c * x[4], x[5], surge, sway, yaw])


def single_integrator(x: Array, u: Array) -> Array:
    return np.array([u[0], u[1]])


# The arguments of each `System`, and a disturbance that it can bear.
_ARGUMENTS: dict[Callable[..., Array], tuple[tuple[Any, ...], dict[str, Any], list[float]]] = {
    double_integrator: (
        ([-1, -1], [1, 1], [0, 0], [0.15, 0.15, 0.4, 0.4]),
        {"state_max": [INF, INF, 2, 2]},
        [0, 0, 0.2, 0.2],
    ),
    planar_quadrotor: (
        ([0, 0], [5, 5], [G / 4, G / 4], [0.1, 0.1, 0.3, 0.5, 0.5, 3]),
        {"state_max": [INF, INF, 0.8, 2, 2, INF]},
        [0, 0, 0, 0.3, 0.3, 0],
    ),
    quadrotor: (
        (
            [0, -0.3, -0.3, -0.1],
            [20, 0.3, 0.3, 0.1],
            [G, 0, 0, 0],
            [0.1] * 3 + [0.5] * 3 + [0.3] * 3 + [2] * 3,
        ),
        {"state_max": [INF, INF, 0.5, 2, 2, 2, 0.6, 0.6, INF, INF, INF, INF]},
        [0, 0, 0, 0.3, 0.3, 0.3] + [0] * 6,
    ),
    ballbot: (
        ([-5, -5], [5, 5], [0, 0], [0.1, 0.1, 0.5, 0.5, 0.5, 0.5, 0.15, 0.15]),
        {"position": (6, 7), "state_max": [0.3, 0.3, INF, INF, 1.5, 1.5, INF, INF]},
        [0, 0, 0.05, 0.05, 0, 0, 0, 0],
    ),
    boat: (
        ([-15, -10, -5], [25, 10, 5], [0, 0, 0], [0.2, 0.2, 0.3, 0.3, 0.3, 0.3]),
        {},
        [0.02, 0.02, 0, 0, 0, 0],
    ),
    single_integrator: (([-1, -1], [1, 1], [0, 0], [0.2, 0.2]), {}, [0.1, 0.1]),
}


def system_of(dynamics: Callable[..., Array], disturbed: bool = False, **changes: Any) -> System:
    """One of those above."""
    arguments, options, disturbance = _ARGUMENTS[dynamics]
    return System(
        dynamics, *arguments, **{**options, "disturbance": disturbance if disturbed else None, **changes}
    )


def at_rest(system: System, place: Any) -> Array:
    """The state of rest at a place."""
    x = np.zeros(len(system.state_scale))
    x[list(system.position)] = place
    return x


@dataclass
class Flight:
    """States several times a tick, and the input of each tick."""

    states: Array
    inputs: Array

    def is_within_bounds(self, system: System) -> bool:
        inputs = (system.input_min <= self.inputs) & (self.inputs <= system.input_max)
        return bool(inputs.all() and (np.abs(self.states) <= system.state_max).all())


class Plant:
    """Kutta's three-eighths rule in short steps. An input acts ``delay`` after it is given."""

    def __init__(self, dynamics: Callable[..., Array], x: Any, u: Any, period: float, delay: float) -> None:
        self._dynamics, self._period, self._delay = dynamics, period, delay
        self.t, self.x, self._u = 0.0, np.array(x, dtype=float), np.array(u, dtype=float)
        self._coming: deque[tuple[float, Array]] = deque()
        self._states, self._inputs = [self.x[None]], []  # type: ignore[var-annotated]

    @property
    def flight(self) -> Flight:
        return Flight(np.vstack(self._states), np.array(self._inputs))

    def tick(self, u: Any, disturbance: Any = 0.0) -> None:
        self._inputs.append(np.array(u, dtype=float))
        self._coming.append((self.t + self._delay, self._inputs[-1]))
        end, push = len(self._inputs) * self._period, disturbance + np.zeros_like(self.x)
        while self.t < end:
            while self._coming and self._coming[0][0] <= self.t + 1e-9:
                self._u = self._coming.popleft()[1]
            until = self._coming[0][0] if self._coming and self._coming[0][0] < end - 1e-9 else end
            self._states.append(_integrator(self._dynamics)(self.x, self._u, push, until - self.t))
            self.t, self.x = until, self._states[-1][-1]


@cache
def _integrator(dynamics: Callable[..., Array]) -> Callable[..., Array]:
    f = numba.njit(dynamics)

    @numba.njit
    def integrate(x: Array, u: Array, push: Array, seconds: float) -> Array:
        states, h = np.empty((_SUBSTEPS, len(x))), seconds / _SUBSTEPS
        for k in range(_SUBSTEPS):
            a = f(x, u) + push
            b = f(x + h * a / 3, u) + push
            c = f(x + h * (b - a / 3), u) + push
            d = f(x + h * (a - b + c), u) + push
            x = x + h * (a + 3 * (b + c) + d) / 8
            for i in range(len(x)):
                states[k, i] = x[i]
        return states

    return integrate


class Walls:
    """The squares of a map's occupied and unknown cells, and its border."""

    def __init__(self, grid: Grid) -> None:
        solid = np.pad((grid.cells >= 65) | (grid.cells < 0), 1, constant_values=True)
        steps = np.diff(np.pad(solid, ((0, 0), (1, 1))).astype(np.int8), axis=1)
        (rows, begins), (_, ends) = np.nonzero(steps == 1), np.nonzero(steps == -1)
        self._tree = shapely.STRtree(
            shapely.box(*(grid.resolution * np.array([begins - 1, rows - 1, ends - 1, rows])))
        )
        self._origin = grid.origin

    def clearance(self, places: Array) -> float:
        """Of the line through places (N, 2)."""
        local = self._local(places)
        pieces = [shapely.LineString(local[k : k + 21]) for k in range(0, len(local) - 1, 20)]
        return self._nearest(pieces)

    def clearance_of_polygons(self, corners: Array) -> float:
        """The least of any of the polygons (N, corners, 2)."""
        return self._nearest(shapely.polygons(self._local(corners)))

    def _local(self, places: Array) -> Array:
        x, y, yaw = self._origin
        return (places - (x, y)) @ np.array([[math.cos(yaw), -math.sin(yaw)], [math.sin(yaw), math.cos(yaw)]])

    def _nearest(self, shapes: Any) -> float:
        return float(self._tree.query_nearest(shapes, return_distance=True)[1].min())
