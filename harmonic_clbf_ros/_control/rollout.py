"""One policy, simulated through the robot's own dynamics against obstacles and tracks, and its cost."""

import math
from typing import NamedTuple

from .._geometry.body import Body
from .._geometry.plane import Array, Pose, wrap
from .._jit import inner_kernel, kernel
from .._perception.view import DOUBT, RADIUS, VX, VY, Seen
from .._robots.drive import Command, glide, turn_rate
from .._safety.seen import outline_is_seen
from .buckets import Buckets, clearance
from .policy import Policy, command_of, way_left
from .reference import SPEED, TO_GO, Reference, X, Y, column_at, project, room_at
from .style import FORESIGHT, Style

# Costs are in seconds, or in seconds for each second that the fault lasts.
_BLOCKED = 2.0
_CRAMPED = 1.5
_CROWDED = 5.0
_CONTACT = 40.0
_PERSONAL = 0.3  # m kept from a track, and more in front of it and further into the future
_MOST_STEPS = 80


class Scene(NamedTuple):
    """All that the look-ahead knows at one tick."""

    reference: Reference
    buckets: Buckets
    tracks: Array
    seen: Seen
    body: Body
    style: Style


class Outcome(NamedTuple):
    """Where a rollout ended, and what it cost: the time to go included."""

    cost: float
    risk: float  # the part of the cost that is due to tracks
    blocked: bool
    arrived: bool
    way: float
    index: float
    pose: Pose


@kernel
def roll_out(scene: Scene, policy: Policy, pose: Pose, last: Command, index: float, bound: float) -> Outcome:
    """From ``pose`` and the command ``last``. It gives up as soon as it must cost more than ``bound``."""
    reference, buckets, tracks, seen, body, style = scene
    points, drive, dt, start = reference.points, style.drive, style.step, pose
    swing = body.outer if len(body.corners) else 0.0
    gap = clearance(buckets, body, pose, style.room)
    floor, free = min(1.5 * style.margin, gap - 0.002), 0.0
    least_way = 0.0 if len(tracks) else max(min(0.6, FORESIGHT * drive.top[0]), 2.0 * style.radius)
    t = way = cost = risk = 0.0
    blocked = arrived = False
    index = project(reference, index, pose[0], pose[1])
    for _ in range(_MOST_STEPS):
        if t > policy.lasts - 1e-9:
            policy = Policy(policy.gear, 1.0, 0.0, math.nan, 1.0, 1.0, math.inf, policy.urgent)
        command = command_of(policy, reference, style, index, pose, last, dt)
        speed, omega = math.hypot(command[0], command[1]), style.gain * turn_rate(drive, last, command)
        moved = (speed + abs(omega) * swing) * dt
        after = glide(pose, command[0], command[1], omega, dt)
        free -= moved
        if free < 0.0:
            before, gap = gap, clearance(buckets, body, after, style.room + 0.2)
            free = gap - style.room
            blocked = gap < max(floor, min(before, floor + 0.03 * speed) - 0.002)
            if before + gap - moved < 2.0 * floor and not blocked:  # a corner could lie between the two
                halfway = glide(pose, command[0], command[1], omega, 0.5 * dt)
                blocked = clearance(buckets, body, halfway, style.room) < floor
            wanted = min(style.room, room_at(points, int(index)))
            cost += (
                _CRAMPED
                * dt
                * max(0.0, 1.0 - gap / (wanted + 1e-9)) ** 2
                * min(1.0, 0.3 + speed / (drive.top[0] + 1e-9))
            )
        # What lies ahead will be seen on the way; what lies behind will not.
        if blocked or (command[0] < 0.0 and not outline_is_seen(body, seen, start, after)):
            blocked = True
            break
        pose, last, t, way = after, command, t + dt, way + speed * dt
        index = project(reference, index, pose[0], pose[1])
        if len(tracks):
            risk += dt * _danger(tracks, body, pose, t + style.lag)
        to_end = math.hypot(points[-1, X] - pose[0], points[-1, Y] - pose[1])
        arrived = reference.ends and max(way_left(reference, index), to_end - reference.short) < 0.02
        if (
            arrived
            or (t > FORESIGHT - 1e-9 and way >= least_way)
            or index >= len(points) - 1
            and not reference.ends
        ):
            break
        if (
            t + cost + risk + 0.8 * column_at(points, index, TO_GO) - reference.short / drive.top[0]
            > bound + 0.5
        ):
            return Outcome(math.inf, risk, False, False, way, index, pose)
    if blocked:
        cost += max(0.0, FORESIGHT - t) * (1.0 + 0.5 * _BLOCKED) + _BLOCKED
        while t < FORESIGHT and len(tracks):
            t += dt
            risk += dt * _danger(tracks, body, pose, t + style.lag)
            cost -= dt
    to_go = (
        0.0
        if arrived
        else time_to_go(reference, style, policy.gear, index, pose, math.hypot(last[0], last[1]))
    )
    return Outcome(t + cost + risk + to_go, risk, blocked, arrived, way, index, pose)


@kernel
def time_to_go(
    reference: Reference, style: Style, gear: float, index: float, pose: Pose, speed: float
) -> float:
    """Back to the reference a little further on and along it, with the turn and the start that this takes."""
    points, top = reference.points, max(style.drive.top[0], 1e-3)
    ahead = min(index + (3.0 * room_at(points, int(index)) + 0.1) / reference.spacing, len(points) - 1.0)
    dx, dy = column_at(points, ahead, X) - pose[0], column_at(points, ahead, Y) - pose[1]
    detour = math.sqrt(dx * dx + dy * dy) - (ahead - index) * reference.spacing
    angle = abs(wrap(math.atan2(dy, dx) - pose[2] + (0.0 if gear > 0.0 else math.pi)))
    pace = max(column_at(points, index, SPEED), 1e-3)
    turning = max(1.0 / style.turn_rate, 1.3 * style.radius / top) * angle * angle / (angle + 0.8)
    starting = max(0.0, pace - speed) ** 2 / (1.6 * style.drive.rate[0] * pace)
    along = column_at(points, index, TO_GO) + (detour - reference.ends * reference.short) / pace
    return max(0.0, along) + starting + turning * (0.3 if style.drive.top[1] > 0.0 else 1.0)


@inner_kernel
def _danger(tracks: Array, body: Body, pose: Pose, t: float) -> float:
    """The cost for each second at a place, ``t`` from now, if the tracks hold their courses.

    A track's zone reaches out in front of it, so the robot passes behind. It also reaches out to the right of
    someone who comes head-on, so that both keep right.
    """
    total, size = 0.0, 0.5 * (body.outer + body.half_width)
    for i in range(len(tracks)):
        vx, vy, apart = tracks[i, VX], tracks[i, VY], size + tracks[i, RADIUS]
        dx, dy = pose[0] - tracks[i, 0] - t * vx, pose[1] - tracks[i, 1] - t * vy
        squared = vx * vx + vy * vy
        if dx * dx + dy * dy > (apart + 1.0 + 0.4 * squared) ** 2:
            continue
        speed = math.sqrt(squared)
        zone = _PERSONAL * min(1.0, 0.3 + speed) + min(0.5, t * (0.1 * speed + 0.3 * tracks[i, DOUBT]))
        gap = math.sqrt(dx * dx + dy * dy) - apart
        lead = min(max((dx * vx + dy * vy) / (squared + 1e-9), 0.0), 0.35)
        dx, dy = dx - lead * vx - 0.06 * vy, dy - lead * vy + 0.06 * vx
        inside = max(0.0, 1.0 - (math.sqrt(dx * dx + dy * dy) - apart) / zone)
        total += _CROWDED * inside * inside + (_CONTACT * (0.5 - gap) if gap < 0.0 else 0.0)
    return total / (1.0 + 0.6 * t * t)
