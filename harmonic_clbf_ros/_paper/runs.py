"""One run of the paper's experiments: by a navigator, or compiled round the kernels that a navigator calls.

Each returns (outcome, steps, whether every input was admissible), and writes as many positions as fit into
``trail`` (N, 2).
"""

from .._control.paper_law import CAR, DIFFDRIVE, Law, ground_law, quadrotor_law
from .._control.quadrotor import Gains, horizon_of, track, wanted_velocity
from .._field.lookup import gradient
from .._field.table import Table
from .._field.trace import descent_line
from .._geometry.plane import Array
from .._jit import inner_kernel, kernel, long_kernel
from .._navigation.core import Core
from .._robots.diffdrive import wheels_to_twist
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


@kernel
def _move(
    arena: Arena, law: Law, state: GroundState, v: float, turn: float, trail: Array, step: int
) -> tuple[GroundState, int]:
    """One step of a ground robot. Returns its state, and the outcome so far."""
    state, touched = ground_step(arena, law, state, v, turn)
    return state, _record(arena, trail, step, state[0], state[1], touched)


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
        state, outcome = _move(arena, law, state, v, turn, trail, step)
        if outcome != NO_REACH:
            return outcome, step + 1, admissible
    return NO_REACH, arena.most_steps, admissible


def drive_by_navigator(arena: Arena, navigator: Core, law: Law, state: GroundState, trail: Array) -> Result:
    """A ground robot under the `safe` controller. ``law`` only describes the robot."""
    admissible, car = True, law.robot == CAR
    for step in range(arena.most_steps):
        v, turn = navigator.step(step * law.tick, state if car else state[:3]).tolist()
        if law.robot == DIFFDRIVE:
            v, turn = wheels_to_twist(v, turn, law.wheel_radius, law.wheel_separation)
        if navigator.status == "failed":
            return NO_REACH, step, admissible
        admissible = admissible and in_ground_set(law, v, turn)
        state, outcome = _move(arena, law, state, v, turn, trail, step)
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
