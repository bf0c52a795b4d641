"""One policy, simulated through the robot's own dynamics against obstacles and tracks, and its cost."""

import math
from typing import NamedTuple

from ..._geometry.body import Body
from ..._geometry.buckets import Buckets, clearance
from ..._geometry.plane import Array, Pose, wrap
from ..._jit import inner_kernel, kernel
from ..._perception.view import Seen
from ..._robots.drive import Command, glide, turn_rate
from ..._safety.seen import outline_is_seen
from .danger import danger
from .policy import Policy, command_of, way_left
from .reference import ALONG_X, ALONG_Y, SPEED, TO_GO, Reference, X, Y, column_at, project, room_at
from .style import FORESIGHT, Style

# Costs are in seconds, or in seconds for each second that the fault lasts.
_BLOCKED = 2.0
_CRAMPED = 1.5
_HASTE = 0.04  # for each second still to go: of two ways to the same place, the one that gets on sooner wins
_OPEN = 3.0  # m further along the way that it rejoins it where nothing is beside it
_MOST_STEPS = 80
_COARSE_STEP = 0.2  # s, for the later parts of an evasion


class Scene(NamedTuple):
    """All that the look-ahead knows at one tick."""

    reference: Reference
    buckets: Buckets
    tracks: Array
    seen: Seen
    body: Body
    style: Style
    wariness: float = 1.0  # the weight of the danger from tracks
    in_lane: bool = False  # others count on it to stay there, so it only chooses its speed
    yaw: float = math.nan  # the heading that is wanted at the reference's end


class Rollout(NamedTuple):
    """How far a simulation has got. ``spent`` is its time, and its costs but for the ``risk`` from tracks."""

    pose: Pose
    last: Command
    reached: float  # as an index of the reference
    gear: float  # 0 for a holonomic base that need not face the way
    t: float
    way: float
    spent: float
    risk: float
    gap: float  # the clearance when it was last measured, and how far the body may move before the next time
    free: float
    floor: float  # the clearance below which it is blocked
    blocked: bool
    arrived: bool


@kernel
def at_start(scene: Scene, pose: Pose, last: Command, index: float) -> Rollout:
    """Of a robot at ``pose`` that was sent ``last``."""
    gap = clearance(scene.buckets, scene.body, pose, scene.style.room)
    index = project(scene.reference, index, pose[0], pose[1])
    floor = min(max(1.5 * scene.style.margin, 0.012), gap - 0.002)
    return Rollout(pose, last, index, 1.0, 0.0, 0.0, 0.0, 0.0, gap, 0.0, floor, False, False)


@kernel
def roll_out(scene: Scene, policy: Policy, before: Rollout, until: float, bound: float) -> Rollout:
    """Go on under a policy up to a time. It gives up, at an infinite cost, once that must exceed ``bound``.

    With nothing that moves, a slow robot is followed for longer, until it has come some way.
    """
    reference, buckets, tracks, seen, body, style, wariness, _, _ = scene
    pose, last, index, _, t, way, spent, risk, gap, free, floor, blocked, arrived = before
    points, drive = reference.points, style.drive
    dt = style.step if t == 0.0 else max(style.step, _COARSE_STEP)
    gear = policy.gear if math.isnan(policy.facing) else 0.0
    swing = body.outer if len(body.corners) else 0.0
    least_way = 0.0 if len(tracks) else max(min(0.6, FORESIGHT * drive.top[0]), 2.0 * style.radius)
    for _ in range(_MOST_STEPS):
        off_the_end = index >= len(points) - 1 and not reference.ends
        if blocked or arrived or off_the_end or (t > until - 1e-9 and way >= least_way):
            break
        if (
            spent + risk + 0.9 * column_at(points, index, TO_GO) - reference.short / drive.top[0]
            > bound + 0.2
        ):
            spent = math.inf
            break
        command = command_of(policy, reference, style, index, pose, last, dt)
        speed, omega = math.hypot(command[0], command[1]), style.gain * turn_rate(drive, last, command)
        moved = (speed + abs(omega) * swing) * dt
        after = glide(pose, command[0], command[1], omega, dt)
        free -= moved
        if free < 0.0:
            wider, gap = gap, clearance(buckets, body, after, style.room + 0.2)
            free = gap - style.room
            blocked = gap < max(floor, min(wider, floor + 0.03 * speed) - 0.002)
            way_on, nearest = 0.0, wider
            # A corner could lie between the two poses.
            while not blocked and nearest + gap - (moved - way_on) < 2.0 * floor:
                way_on += max(nearest - floor, 1.5 * style.margin)
                between = glide(pose, command[0], command[1], omega, dt * min(way_on / moved, 1.0))
                nearest = clearance(buckets, body, between, style.room)
                blocked = nearest < floor
            cramped = max(0.0, 1.0 - gap / (min(style.room, room_at(points, int(index))) + 1e-9))
            spent += _CRAMPED * dt * cramped**2 * min(1.0, 0.3 + speed / (drive.top[0] + 1e-9))
        # What lies ahead will be seen on the way; what lies behind or beside may not.
        is_blind = command[0] < 0.0 or (gear == 0.0 and abs(command[1]) > 0.2 * command[0])
        if blocked or (is_blind and not outline_is_seen(body, seen, before.pose, after, 0.0)):
            blocked = True
            break
        vx, vy = (after[0] - pose[0]) / dt, (after[1] - pose[1]) / dt
        pose, last, t, way, spent = after, command, t + dt, way + speed * dt, spent + dt
        index = project(reference, index, pose[0], pose[1])
        spent += _HASTE * dt * column_at(points, index, TO_GO)
        risk += dt * danger(tracks, body, pose, vx, vy, t + style.lag - style.tick, wariness)
        if reference.ends and way_left(reference, index) < 0.02:
            arrived = math.hypot(points[-1, X] - pose[0], points[-1, Y] - pose[1]) - reference.short < 0.02
    if arrived and not before.arrived:  # it takes a moment to come to rest
        for k in range(1, 4):
            risk += 0.2 * danger(tracks, body, pose, 0.0, 0.0, t + 0.2 * k, wariness)
    if blocked and not before.blocked:  # it stands there for the rest of the time
        # At a goal beside a wall that is no fault, or it would never dare to get there.
        fault = 0.0 if reference.ends and way_left(reference, index) < 0.1 + style.radius else _BLOCKED
        standing = 1.0 + 0.5 * fault + _HASTE * column_at(points, index, TO_GO)
        spent += max(0.0, FORESIGHT - t) * standing + fault
        while t < FORESIGHT and len(tracks):
            t += dt
            risk += dt * danger(tracks, body, pose, 0.0, 0.0, t, wariness)
    return Rollout(pose, last, index, gear, t, way, spent, risk, gap, free, floor, blocked, arrived)


@kernel
def cost_of(scene: Scene, rollout: Rollout) -> float:
    """All that it has cost, and the time to go from its end."""
    if rollout.arrived or rollout.spent == math.inf:
        return rollout.spent + rollout.risk
    speed = math.hypot(rollout.last[0], rollout.last[1])
    to_go = _time_to_go(scene.reference, scene.style, rollout.gear, rollout.reached, rollout.pose, speed)
    return rollout.spent + rollout.risk + to_go


@inner_kernel
def _time_to_go(
    reference: Reference, style: Style, gear: float, index: float, pose: Pose, speed: float
) -> float:
    """Back to the reference a little further on and along it, with the turn and the start that this takes."""
    points, top = reference.points, max(style.drive.top[0], 1e-3)
    room, last = room_at(points, int(index)), len(points) - 1.0
    further = 3.0 * room + 0.1 + _OPEN * max(0.0, 2.0 * room - 0.8)  # in the open, a metre aside costs little
    ahead = min(index + further / reference.spacing, last)
    beyond = 0.0 if reference.ends else further - (ahead - index) * reference.spacing
    dx = column_at(points, ahead, X) + beyond * points[-1, ALONG_X] - pose[0]
    dy = column_at(points, ahead, Y) + beyond * points[-1, ALONG_Y] - pose[1]
    detour = math.sqrt(dx * dx + dy * dy) - (ahead - index) * reference.spacing - beyond
    angle = abs(wrap(math.atan2(dy, dx) - pose[2] + (0.0 if gear > 0.0 else math.pi)))
    pace = max(column_at(points, index, SPEED), 1e-3)
    turning = max(1.0 / style.turn_rate, 1.3 * style.radius / top) * angle * angle / (angle + 0.8)
    starting = max(0.0, pace - speed) ** 2 / (1.6 * style.drive.rate[0] * pace)
    along = column_at(points, index, TO_GO) + (detour - reference.ends * reference.short) / pace
    return max(0.0, along) + starting + turning * abs(gear) * (0.3 if style.drive.top[1] > 0.0 else 1.0)
