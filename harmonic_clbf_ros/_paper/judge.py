"""The judge of the paper's experiments. It knows the exact boxes and the paper's input sets, not the grid."""

import math
from typing import NamedTuple

import numpy as np

from .._control.paper_law import CAR, DIFFDRIVE, Law
from .._files.scenario import Scenario
from .._geometry.plane import Array
from .._geometry.regions import Bounds
from .._jit import inner_kernel, kernel
from .._robots.base import SLACK
from .._robots.car import roll
from .._robots.quadrotor import ARM, ROTOR_LIMIT
from .._robots.roomba import arc

ARRIVED, UNSAFE, NO_REACH = range(3)
_CHORDS = 10  # of a step near a wall; each lies within 0.1 mm of a Roomba's arc

GroundState = tuple[float, float, float, float]  # x, y, θ, ψ


class Arena(NamedTuple):
    """A problem made of boxes, for a robot that is a point."""

    domain: Bounds
    goal: Bounds
    unsafe: Array  # (N, 4), as Bounds
    most_steps: int


def arena_of(scenario: Scenario) -> Arena:
    """One of the paper's three problems."""
    assert scenario.domain is not None
    unsafe = np.array([box.bounds for box in scenario.unsafe], dtype=float)
    steps = round(scenario.time_limit * scenario.config.controller_frequency)
    return Arena(scenario.domain.bounds, scenario.goal.bounds, unsafe, steps)


@inner_kernel
def in_goal(arena: Arena, x: float, y: float) -> bool:
    """The goal includes its outline."""
    return arena.goal[0] <= x <= arena.goal[1] and arena.goal[2] <= y <= arena.goal[3]


@kernel
def touches(arena: Arena, ax: float, ay: float, bx: float, by: float, swell: float) -> bool:
    """Does the segment a–b meet a box or the border, with those grown by ``swell``."""
    left = min(ax, bx) - swell
    right = max(ax, bx) + swell
    low = min(ay, by) - swell
    high = max(ay, by) + swell
    domain, boxes = arena.domain, arena.unsafe
    if not (domain[0] < left and right < domain[1] and domain[2] < low and high < domain[3]):
        return True
    for i in range(len(boxes)):
        x0, x1, y0, y1 = boxes[i, 0], boxes[i, 1], boxes[i, 2], boxes[i, 3]
        if left <= x1 and x0 <= right and low <= y1 and y0 <= high:
            # The bounds overlap, so only the segment's own normal can still separate the two.
            offset = (bx - ax) * (y0 + y1 - 2.0 * ay) - (by - ay) * (x0 + x1 - 2.0 * ax)
            if abs(offset) <= abs(bx - ax) * (y1 - y0 + 2.0 * swell) + abs(by - ay) * (x1 - x0 + 2.0 * swell):
                return True
    return False


@kernel
def ground_step(
    arena: Arena, law: Law, state: GroundState, v: float, turn: float
) -> tuple[GroundState, bool]:
    """The state after a tick of (v, ω) or the car's (v, w), and whether it was unsafe anywhere on the way."""
    x, y = state[0], state[1]
    touched = False
    if touches(arena, x, y, x, y, abs(v) * law.tick):
        part = state
        for _ in range(_CHORDS):
            after = _advance(law, part, v, turn, law.tick / _CHORDS)
            touched = touched or touches(arena, part[0], part[1], after[0], after[1], 0.0)
            part = after
    return _advance(law, state, v, turn, law.tick), touched


@inner_kernel
def _advance(law: Law, state: GroundState, v: float, turn: float, dt: float) -> GroundState:
    if law.robot == CAR:
        return roll(state[0], state[1], state[2], state[3], v, turn, dt, law.wheelbase)
    x, y, theta = arc(state[0], state[1], state[2], v, turn, dt)
    return x, y, theta, 0.0


@inner_kernel
def in_ground_set(law: Law, v: float, turn: float) -> bool:
    """Is (v, ω), or the car's (v, w), in the paper's input set."""
    if law.robot == DIFFDRIVE:
        rim = 0.5 * turn * law.wheel_separation
        return (abs(v - rim) + abs(v + rim)) / law.wheel_radius <= 1.0 + SLACK
    return max(abs(v), abs(turn)) <= 1.0 + SLACK and (law.robot != CAR or abs(v) <= abs(turn) + SLACK)


@inner_kernel
def in_rotor_limits(thrust: float, moment: float) -> bool:
    """Is each of F/2 ± M/(2d) between zero and the rotor limit."""
    spread = math.fabs(moment) / (2.0 * ARM)
    return thrust / 2.0 - spread >= -SLACK and thrust / 2.0 + spread <= ROTOR_LIMIT + SLACK
