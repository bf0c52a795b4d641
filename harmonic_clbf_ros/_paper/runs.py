"""One run of the paper's experiments, compiled from end to end round the kernels that the navigator calls.

Each returns (outcome, steps, whether every input was admissible), and writes as many positions as fit into
``trail`` (N, 2).
"""

import math

import numpy as np

from .._control.paper_law import Law, ground_law, quadrotor_law
from .._control.quadrotor import Gains, horizon_of, track, wanted_velocity
from .._control.search import HORIZON
from .._control.search_escape import past_minima
from .._control.search_manoeuvre import Limits, best_manoeuvre
from .._control.search_target import NO_TARGET, is_fresh, pursue
from .._field.lookup import Table, gradient
from .._field.trace import descent_line
from .._geometry.body import Body
from .._geometry.plane import Array
from .._geometry.surroundings import Surroundings
from .._jit import inner_kernel, long_kernel
from .._robots.quadrotor import State, fly
from .judge import (
    ARRIVED,
    NO_REACH,
    UNSAFE,
    Arena,
    GroundState,
    ground_step,
    in_goal,
    in_ground_set,
    in_rotor_limits,
    touches,
)

Result = tuple[int, int, bool]


@inner_kernel
def _record(arena: Arena, trail: Array, step: int, x: float, y: float, touched: bool) -> int:
    """Add the end of a step to the trail. Returns the outcome so far."""
    if step < len(trail):
        trail[step, 0], trail[step, 1] = x, y
    return UNSAFE if touched else ARRIVED if in_goal(arena, x, y) else NO_REACH


@long_kernel
def drive_by_law(
    arena: Arena, table: Table, law: Law, noise: Array, state: GroundState, trail: Array
) -> Result:
    """A ground robot under the paper's law, with a row of ``noise`` for each step."""
    admissible = True
    for step in range(arena.most_steps):
        slope = gradient(table, state[0], state[1])
        v, turn = ground_law(law, slope, state[2], state[3], noise[step, 0], noise[step, 1])
        admissible = admissible and in_ground_set(law, v, turn)
        state, touched = ground_step(arena, law, state, v, turn)
        outcome = _record(arena, trail, step, state[0], state[1], touched)
        if outcome != NO_REACH:
            return outcome, step + 1, admissible
    return NO_REACH, arena.most_steps, admissible


@long_kernel
def drive_by_search(
    arena: Arena,
    table: Table,
    law: Law,
    limits: Limits,
    world: Surroundings,
    body: Body,
    state: GroundState,
    trail: Array,
) -> Result:
    """A ground robot under the `safe` controller. ``law`` only describes the robot."""
    admissible, states, target = True, np.empty((1, 4)), NO_TARGET
    for step in range(arena.most_steps):
        states[0, 0], states[0, 1], states[0, 2], states[0, 3] = state
        v = turn = end = 0.0
        if is_fresh(target, state[0], state[1]):
            v, turn, end = best_manoeuvre(world, body, limits, states, target)
        if end == 0.0:
            line = past_minima(table, descent_line(table, state[0], state[1], HORIZON)[0], HORIZON)
            v, turn, target = pursue(world, body, limits, states, line, table, target)
        if math.isnan(target.x):  # it stands, and so nothing will ever change
            return NO_REACH, step, admissible
        admissible = admissible and in_ground_set(law, v, turn)
        state, touched = ground_step(arena, law, state, v, turn)
        outcome = _record(arena, trail, step, state[0], state[1], touched)
        if outcome != NO_REACH:
            return outcome, step + 1, admissible
    return NO_REACH, arena.most_steps, admissible


@long_kernel
def fly_down(
    arena: Arena,
    table: Table,
    safe: bool,
    gains: Gains,
    walls: Array,
    tick: float,
    state: State,
    trail: Array,
) -> Result:
    """The quadrotor, under the `safe` controller or the paper's law."""
    admissible, wanted_x, wanted_z = True, 0.0, 0.0
    for step in range(arena.most_steps):
        x, z = state[0], state[1]
        if safe:
            if step % gains.guidance_ticks == 0:
                line, _ = descent_line(table, x, z, horizon_of(gains))
                wanted_x, wanted_z = wanted_velocity(gains, state, line, walls)
            thrust, moment = track(gains, state, wanted_x, wanted_z)
        else:
            thrust, moment = quadrotor_law(gradient(table, x, z), state)
        admissible = admissible and in_rotor_limits(thrust, moment)
        state = fly(state, thrust, moment, tick)
        touched = touches(arena, x, z, state[0], state[1], 0.0)
        outcome = _record(arena, trail, step, state[0], state[1], touched)
        if outcome != NO_REACH:
            return outcome, step + 1, admissible
    return NO_REACH, arena.most_steps, admissible
