"""One run of the paper's experiments: by a navigator, or compiled round the kernels that a navigator calls.

Each returns (outcome, steps, whether every input was admissible), and writes as many positions as fit into
``trail`` (N, 2).
"""

from .._control.paper_law import CAR, DIFFDRIVE, Law, ground_law, quadrotor_law
from .._field.lookup import gradient
from .._field.table import Table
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
def fly_by_law(
    arena: Arena,
    table: Table,
    tick: float,
    state: State,
    trail: Array,
) -> Result:
    """The quadrotor under the paper's law."""
    admissible = True
    for step in range(arena.most_steps):
        thrust, moment = quadrotor_law(gradient(table, state[0], state[1]), state)
        admissible = admissible and in_rotor_limits(thrust, moment)
        state, outcome = _fly(arena, state, thrust, moment, tick, trail, step)
        if outcome != NO_REACH:
            return outcome, step + 1, admissible
    return NO_REACH, arena.most_steps, admissible


def fly_by_navigator(arena: Arena, navigator: Core, tick: float, state: State, trail: Array) -> Result:
    """The quadrotor under the `safe` controller."""
    admissible = True
    for step in range(arena.most_steps):
        thrust, moment = navigator.step(step * tick, state).tolist()
        if navigator.status == "failed":
            return NO_REACH, step, admissible
        admissible = admissible and in_rotor_limits(thrust, moment)
        state, outcome = _fly(arena, state, thrust, moment, tick, trail, step)
        if outcome != NO_REACH:
            return outcome, step + 1, admissible
    return NO_REACH, arena.most_steps, admissible


@kernel
def _fly(
    arena: Arena, state: State, thrust: float, moment: float, tick: float, trail: Array, step: int
) -> tuple[State, int]:
    """One step of the quadrotor. Returns its state, and the outcome so far."""
    after = fly(state, thrust, moment, tick)
    touched = touches(arena, state[0], state[1], after[0], after[1], 0.0)
    return after, _record(arena, trail, step, after[0], after[1], touched)
