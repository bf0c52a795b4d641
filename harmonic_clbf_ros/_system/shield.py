"""The guarantee: the system always follows a plan that was shown to touch nothing, for ever.

A plan starts from z, the state that is predicted for the moment when the next input takes effect. It is a
course of the model, z̄, under the saturated tracker that leads it to rest at a reference r:

    ū = clip(u_rest − K (z̄ − r), input_min + reserve, input_max − reserve)

The system is sent u = ū − K (z − z̄). The reserve leaves room for that correction, so the error z − z̄ obeys
the unsaturated loop, and stays in a tube round the course whatever the disturbance. A plan is admitted if

1. on every tick, and between ticks, the tube is clear of the walls and within the bounds on the states; until
2. the course is in an ellipsoid (z̄ − r)ᵀ P (z̄ − r) ≤ c that it cannot leave, and the tube round that is too.

Only `admit` replaces a plan. So when nothing new is admitted, the old plan is still safe.

For a linear system that is a proof. For others the course is the true model's, but the ellipsoid is only
sampled to be invariant, and the tube is the linearisation's. It is therefore widened by probes: for each
disturbed state, a copy of the true model flies the plan under that disturbance at its bound, and whatever
it does beyond what the linearisation foretold is added. The first probe, which is there even with no
disturbance, takes shorter steps. So a course that is too wild to integrate is found out.
"""

import math
from typing import NamedTuple

from .._geometry.plane import Array
from .._jit import inner_kernel, outlined_kernel
from .dynamics import integrate
from .walls import distance

CRASH = 1e6  # the shortfall of a plan that takes the body's middle to a wall; one that never settles has more
X, Y, CRUISE, AGE, BRAKING = range(5)  # of a plan's aim

Aim = tuple[float, float, float]  # the reference, and the speed at which to cruise there
ANYWHERE = (math.nan, math.nan, math.inf)  # wherever it can stop


class Model(NamedTuple):
    """A system and its tracker, at one period and delay. Tables have a row for each tick of a plan's age."""

    address: int  # of the dynamics
    substeps: int
    period: float
    delay: float
    x: int  # which states are the position
    y: int
    scale: Array
    inputs: Array  # rows: lowest, rest, highest
    gain: Array  # K
    cost: Array  # P
    level: float  # the largest c
    extent: Array  # of the ellipsoid with c = 1: along each state, then across the map, and in pace
    resting: Array  # (2, n): gives the reference for which the ellipsoid round a state is smallest
    pace: Array  # (2, 2): the steady velocity at which the tracker closes an error in position
    tube: Array  # how far each true state may be from the course, during a tick
    drift: Array  # how far z may be from z̄, at its start
    reserve: Array
    probes: Array  # [age, probe, state]: how far each would be from the course, were the system linear
    settled: Array  # the widest that the tube gets at rest


class Room(NamedTuple):
    """What a plan must keep to. The walls, as segments, are known within ``reach`` of (x, y)."""

    walls: Array
    boxes: Array  # round them
    x: float
    y: float
    reach: float
    radius: float
    state_max: Array
    speed: float  # of the course


class Plan(NamedTuple):
    """It changes in place. While it is braking, its reference goes along with it."""

    states: Array  # z̄, then the probes
    input: Array  # ū, for this tick
    aim: Array


class Scratch(NamedTuple):
    """Room to work in, since a check makes no arrays."""

    trial: Plan
    work: Array  # for `integrate`
    u: Array
    before: Array  # a state
    width: Array  # of the tube


@outlined_kernel
def admit(
    model: Model, room: Room, plan: Plan, z: Array, aim: Aim, first: Array, most: float, scratch: Scratch
) -> float:
    """Try a plan from z. It opens with the input ``first``, unless that is empty.

    Returns its shortfall, and if that is no more than ``most``, the plan replaces ``plan``.
    """
    _begin(model, scratch.trial, z, aim, first)
    missing = _fly(model, room, most, scratch)
    if missing <= most:
        _begin(model, plan, z, aim, first)
    return missing


@outlined_kernel
def shortfall(model: Model, room: Room, plan: Plan, scratch: Scratch) -> float:
    """Zero if the rest of a plan is safe, as may need asking when the walls have changed."""
    copy_plan(plan, scratch.trial)
    return _fly(model, room, 0.0, scratch)


@inner_kernel
def command(model: Model, plan: Plan, z: Array, u: Array) -> None:
    """Fill u with the input to send."""
    for j in range(len(u)):
        value = plan.input[j]
        for i in range(len(z)):
            value -= model.gain[j, i] * (z[i] - plan.states[0, i])
        u[j] = min(max(value, model.inputs[0, j]), model.inputs[2, j])


@outlined_kernel
def predict(model: Model, room: Room, x: Array, queue: Array, z: Array, scratch: Scratch) -> bool:
    """Fill z from the measured state and the inputs on their way, oldest first. Is the way there clear."""
    work, before, free = scratch.work, scratch.before, _clearance(model, room, x)
    clear = free > room.radius
    copy_into(x, z)
    for k in range(len(queue)):
        copy_into(z, before)
        seconds = min(model.period, model.delay - (len(queue) - 1 - k) * model.period)
        integrate(model.address, z, queue[k], seconds, model.substeps, work)
        length = _length(model, before, z)
        free, needed = free - length, max(room.radius, length / 2)
        if not free > needed:
            free = _clearance(model, room, z)
            clear &= free > needed
    return clear


@outlined_kernel
def is_followed(model: Model, plan: Plan, z: Array) -> bool:
    """Is z in the plan's tube. If not, the plan vouches for nothing."""
    age, inside = _row(model, plan), True
    for i in range(len(z)):
        inside &= abs(z[i] - plan.states[0, i]) <= model.drift[age, i] + _excess(model, plan, i)
    return inside


@outlined_kernel
def _fly(model: Model, room: Room, most: float, scratch: Scratch) -> float:
    """By how much the trial falls short, summed over its ticks in units of `state_scale`, up to ``most``."""
    plan, work, u, before, width = scratch
    course, n = plan.states[0], len(before)
    missing, free = 0.0, 0.0  # the clearance is at least `free`, and is measured only when that is too little
    for _ in range(len(model.tube)):
        size = math.sqrt(level_of(model, plan))
        if size * size <= model.level and plan.aim[AGE] > 0:  # the first input need not be the tracker's
            is_linear = size * model.extent[-1] <= plan.aim[CRUISE]
            for i in range(n):
                excess = _excess(model, plan, i)
                is_linear &= excess <= model.settled[i] + model.scale[i]  # the probes have come back too
                before[i] = _reference(model, plan, i)
                width[i] = max(model.settled[i], model.tube[-1, i] + excess)
            if is_linear and _is_inside(model, room, before, width, size):
                return missing
            if size * size <= 1e-4 * model.level:  # it has come to rest, in a place that is not clear
                lack = room.radius + _across(model, width) - _clearance(model, room, before)
                return missing + len(model.tube) * max(1e-9, lack / model.scale[model.x])
        copy_into(course, before)
        age = _row(model, plan)
        move_on(model, plan, work, u)
        length = _length(model, before, course)
        for i in range(n):
            width[i] = model.tube[age, i] + _excess(model, plan, i) + work[0, i]
            over = max(abs(before[i]), abs(course[i])) + width[i] - room.state_max[i]
            missing += max(0.0, over) / model.scale[i]
        missing += max(0.0, length - room.speed * model.period) / model.scale[model.x]
        needed = room.radius + length / 2 + _across(model, width)
        free -= length
        if not free > needed:
            free = _clearance(model, room, course)
            nearest = min(free, _clearance(model, room, before))
            if not nearest > length / 2:
                return missing + CRASH * (1.0 + length) if length < math.inf else math.inf
            missing += max(0.0, needed - nearest) / model.scale[model.x]
        if missing > most:
            return missing
    return missing + 1e3 * CRASH


@inner_kernel
def _is_inside(model: Model, room: Room, rest: Array, width: Array, size: float) -> bool:
    """Does an ellipsoid of this size round a state of rest fit into the room, with a tube of this width."""
    inside = True
    for i in range(len(rest)):
        inside &= abs(rest[i]) + size * model.extent[i] + width[i] <= room.state_max[i]
    needed = room.radius + size * model.extent[-2] + _across(model, width)
    return inside and _clearance(model, room, rest) > needed


@outlined_kernel
def _begin(model: Model, plan: Plan, z: Array, aim: Aim, first: Array) -> None:
    for row in range(len(plan.states)):
        copy_into(z, plan.states[row])
    plan.aim[X], plan.aim[Y], plan.aim[CRUISE] = aim
    plan.aim[AGE], plan.aim[BRAKING] = 0.0, math.isnan(aim[0])
    _steer(model, plan)
    for j in range(len(first)):
        plan.input[j] = min(max(first[j], model.inputs[0, j]), model.inputs[2, j])


@inner_kernel
def move_on(model: Model, plan: Plan, work: Array, u: Array) -> None:
    """By a tick. The course comes last, so that ``work`` is left with its bulge."""
    for row in range(len(plan.states) - 1, -1, -1):
        state = plan.states[row]
        command(model, plan, state, u)
        integrate(model.address, state, u, model.period, model.substeps * (2 if row == 1 else 1), work)
        if row:
            for i in range(len(state)):
                state[i] += model.probes[1, row - 1, i]
    plan.aim[AGE] += 1
    _steer(model, plan)


@inner_kernel
def _steer(model: Model, plan: Plan) -> None:
    """Set ū. A braking plan first moves its reference, until the ellipsoid holds it.

    A reference that is far off counts as nearer, so that the course cruises there at the plan's speed.
    """
    course, age = plan.states[0], _row(model, plan)
    if plan.aim[BRAKING]:
        plan.aim[X] = plan.aim[Y] = 0.0
        for i in range(len(course)):
            plan.aim[X] += model.resting[0, i] * course[i]
            plan.aim[Y] += model.resting[1, i] * course[i]
        plan.aim[BRAKING] = age == 0 or level_of(model, plan) > model.level
    dx, dy, pace = course[model.x] - plan.aim[X], course[model.y] - plan.aim[Y], model.pace
    speed = math.sqrt((pace[0, 0] * dx + pace[0, 1] * dy) ** 2 + (pace[1, 0] * dx + pace[1, 1] * dy) ** 2)
    share = plan.aim[CRUISE] / speed if speed > plan.aim[CRUISE] else 1.0
    for j in range(len(plan.input)):
        u, reserve = model.inputs[1, j], model.reserve[age, j]
        for i in range(len(course)):
            error = share * dx if i == model.x else share * dy if i == model.y else course[i]
            u -= model.gain[j, i] * error
        plan.input[j] = min(max(u, model.inputs[0, j] + reserve), model.inputs[2, j] - reserve)


@inner_kernel
def level_of(model: Model, plan: Plan) -> float:
    """(z̄ − r)ᵀ P (z̄ − r)."""
    course, total = plan.states[0], 0.0
    for i in range(len(course)):
        row = 0.0
        for k in range(len(course)):
            row += model.cost[i, k] * (course[k] - _reference(model, plan, k))
        total += row * (course[i] - _reference(model, plan, i))
    return abs(total)


@inner_kernel
def _excess(model: Model, plan: Plan, i: int) -> float:
    """How far the probes are, in one state, from where the linearisation has them."""
    age, total = _row(model, plan), 0.0
    for row in range(1, len(plan.states)):
        total += abs(plan.states[row, i] - plan.states[0, i] - model.probes[age, row - 1, i])
    return total


@inner_kernel
def _clearance(model: Model, room: Room, state: Array) -> float:
    x, y = state[model.x], state[model.y]
    known = room.reach - math.sqrt((x - room.x) ** 2 + (y - room.y) ** 2)
    return min(known, distance(room.walls, room.boxes, x, y))


@inner_kernel
def _reference(model: Model, plan: Plan, i: int) -> float:
    return plan.aim[X] if i == model.x else plan.aim[Y] if i == model.y else 0.0


@inner_kernel
def _row(model: Model, plan: Plan) -> int:
    return min(int(plan.aim[AGE]), len(model.tube) - 1)


@inner_kernel
def _length(model: Model, one: Array, other: Array) -> float:
    return math.sqrt((one[model.x] - other[model.x]) ** 2 + (one[model.y] - other[model.y]) ** 2)


@inner_kernel
def _across(model: Model, sizes: Array) -> float:
    return math.sqrt(sizes[model.x] ** 2 + sizes[model.y] ** 2)


@inner_kernel
def copy_plan(source: Plan, target: Plan) -> None:
    """`copy_into` for a plan."""
    for row in range(len(source.states)):
        copy_into(source.states[row], target.states[row])
    copy_into(source.input, target.input)
    copy_into(source.aim, target.aim)


@inner_kernel
def copy_into(source: Array, target: Array) -> None:
    """Numba compiles a loop far sooner than an assignment to a slice."""
    for i in range(len(source)):
        target[i] = source[i]
