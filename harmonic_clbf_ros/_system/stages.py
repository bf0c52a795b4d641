"""The compiled stages of the governor's tick. Each leaves the input that follows from it in ``sent``."""

import math
from typing import NamedTuple

import numpy as np

from .._geometry.plane import Array
from .._jit import inner_kernel, kernel, outlined_kernel
from .._jit.handle import Handle
from . import shield
from .monitor import Monitor, compare, surprise
from .shield import ANYWHERE, BRAKING, CRUISE, Aim, Model, Plan, Room, Scratch, X, Y
from .walls import boxes_round, distance

_HALVINGS = 4  # between a wish that is refused and the plan's input
SPARE = 0.97  # of `state_max` is used by choice, so that a little noise voids no plan
_CRUISE, _FASTEST = 0.86, 0.94  # of a speed limit, which a plan aims at, and may overshoot to


class Parts(NamedTuple):
    """What a governor's handle holds. All but the model and the room changes in place."""

    model: Model
    room: Room
    plan: Plan
    monitor: Monitor
    queue: Array  # the inputs that are on their way, oldest first
    sent: Array
    z: Array  # the state that is predicted for when that takes effect
    padding: Array  # as configured, and as much of it as `stop` and `guard` keep
    margin: float
    spare_max: Array
    scratch: Scratch


@kernel
def in_room(handle: Handle, walls: Array, x: float, y: float, reach: float, radius: float) -> Handle:
    """The same parts, in another room."""
    model, before, plan, monitor, queue, sent, z, padding, margin, spare_max, scratch = handle.value
    room = Room(walls, boxes_round(walls), x, y, reach, radius, before.state_max, math.inf)
    return Handle(Parts(model, room, plan, monitor, queue, sent, z, padding, margin, spare_max, scratch))


@kernel
def pass_time(handle: Handle, ticks: int) -> None:
    """For a tick with no state."""
    _pass_time(handle.value, ticks)


@kernel
def measure(handle: Handle, state: Array, ticks: int, compares: bool) -> tuple[bool, bool, float, int]:
    """Returns what `shield.predict`, `shield.is_followed` and `surprise` say."""
    return _measure(handle.value, state, ticks, compares)


@kernel
def shortfall(handle: Handle) -> float:
    """Of the rest of the plan."""
    parts = handle.value
    return shield.shortfall(parts.model, parts.room, parts.plan, parts.scratch)


@kernel
def renew(handle: Handle, aim: Aim, most: float) -> float:
    """Offer a plan that may use all the room there is. Returns its shortfall."""
    parts = handle.value
    return _offer(parts, parts.room, aim, parts.sent[:0], most)


@kernel
def lead(handle: Handle, places: Array, limit: float, tailwind: float, left: float) -> int:
    """The padding is given up by halves, where the reference comes into a narrow place."""
    parts = handle.value
    wanted = max(parts.padding[0], parts.margin / 4)  # of its own accord it does not use the tube up
    room = _narrowed(parts, min(wanted, max(0.0, _slack(parts) / 2)), _FASTEST * limit + max(0.0, -tailwind))
    room = _without_overshoot(parts, room, left)
    speed = max(_CRUISE * limit - tailwind, limit / 4)
    for k in range(len(places)):
        if _offer(parts, room, (places[k, 0], places[k, 1], speed), parts.sent[:0], 0.0) == 0.0:
            return k
    return len(places)


@kernel
def stop(handle: Handle) -> bool:
    """Returns whether braking now is safe."""
    parts = handle.value
    return (
        _offer(parts, _narrowed(parts, _kept_padding(parts), math.inf), ANYWHERE, parts.sent[:0], 0.0) == 0.0
    )


@kernel
def vary(handle: Handle, wish: Array) -> bool:
    """Returns whether the plan may open with another input, and go on to the same reference."""
    parts = handle.value
    aim, room = parts.plan.aim, _narrowed(parts, _kept_padding(parts), math.inf)
    return _offer(parts, room, (aim[X], aim[Y], aim[CRUISE]), wish, 0.0) == 0.0


@kernel
def guard(handle: Handle, wish: Array, speed: float) -> None:
    """Bisects between the wish and what would be sent without it."""
    parts = handle.value
    room, inputs = _narrowed(parts, _kept_padding(parts), speed), parts.model.inputs
    if _offer(parts, room, ANYWHERE, wish, 0.0) == 0.0:
        return
    refused, middle = np.empty_like(wish), np.empty_like(wish)
    for j in range(len(wish)):
        refused[j] = min(max(wish[j], inputs[0, j]), inputs[2, j])
    for _ in range(_HALVINGS):
        for j in range(len(wish)):
            middle[j] = (parts.sent[j] + refused[j]) / 2
        if _offer(parts, room, ANYWHERE, middle, 0.0) != 0.0:
            refused, middle = middle, refused


@kernel
def span(handle: Handle) -> float:
    """How far the rest of the plan leads from where it is now."""
    parts, most = handle.value, 0.0
    model, (trial, work, u, _, _) = parts.model, parts.scratch
    shield.copy_plan(parts.plan, trial)
    now, then = parts.plan.states[0], trial.states[0]
    for _ in range(len(model.tube)):
        away = math.hypot(then[model.x] - now[model.x], then[model.y] - now[model.y])
        if not (away < math.inf and shield.level_of(model, trial) > model.level):
            break
        most = max(most, away)
        shield.move_on(model, trial, work, u)
    return most


@outlined_kernel
def _pass_time(parts: Parts, ticks: int) -> None:
    """Where ticks were missed, the last input was held."""
    queue = parts.queue
    for k in range(len(queue)):
        shield.copy_into(queue[k + ticks] if k + ticks < len(queue) else parts.sent, queue[k])
    if ticks:
        shield.move_on(parts.model, parts.plan, parts.scratch.work, parts.scratch.u)


@inner_kernel
def _measure(parts: Parts, state: Array, ticks: int, compares: bool) -> tuple[bool, bool, float, int]:
    model, plan, z, scratch = parts.model, parts.plan, parts.z, parts.scratch
    _pass_time(parts, ticks)
    shield.copy_into(z, scratch.width)
    is_clear = shield.predict(model, parts.room, state, parts.queue, z, scratch)
    if compares:
        compare(model, parts.monitor, scratch.width, parts.sent, z, scratch.work)
    shield.command(model, plan, z, parts.sent)
    excess, which = surprise(model, parts.monitor)
    return is_clear, shield.is_followed(model, plan, z), excess, which


@inner_kernel
def _offer(parts: Parts, room: Room, aim: Aim, first: Array, most: float) -> float:
    missing = shield.admit(parts.model, room, parts.plan, parts.z, aim, first, most, parts.scratch)
    shield.command(parts.model, parts.plan, parts.z, parts.sent)
    return missing


@inner_kernel
def _kept_padding(parts: Parts) -> float:
    """A system that rests within its padding gives some up, or it could not move at all."""
    if not parts.plan.aim[BRAKING]:
        slack = _slack(parts)
        parts.padding[1] = parts.padding[0] if slack >= parts.padding[0] else max(0.0, slack / 2)
    return parts.padding[1]


@inner_kernel
def _slack(parts: Parts) -> float:
    """The room round the reference, beyond what the body and the tube need."""
    room, aim = parts.room, parts.plan.aim
    return distance(room.walls, room.boxes, aim[X], aim[Y]) - room.radius - parts.margin


@kernel
def _without_overshoot(parts: Parts, room: Room, left: float) -> Room:
    """A round room about the system, which ends just past a goal that is ``left`` beyond the reference."""
    model, aim = parts.model, parts.plan.aim
    x, y = parts.z[model.x], parts.z[model.y]
    reach = math.hypot(aim[X] - x, aim[Y] - y) + left + room.radius + parts.margin + model.scale[model.x]
    if reach + math.hypot(x - room.x, y - room.y) > room.reach:
        return room
    return Room(room.walls, room.boxes, x, y, reach, room.radius, room.state_max, room.speed)


@kernel
def _narrowed(parts: Parts, padding: float, speed: float) -> Room:
    room = parts.room
    return Room(
        room.walls, room.boxes, room.x, room.y, room.reach, room.radius + padding, parts.spare_max, speed
    )
