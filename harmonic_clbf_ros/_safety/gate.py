"""The gate: it has the last word on every command of a ground robot, whoever made it.

**The guarantee.** A command is let through only with a plan to stop: hold it for a tick, and then brake to
rest along its arc. The plan must touch nothing, stay in space that is known to be free, and move no part of
the body towards a track that it is about to meet. Where only that last fails, the plan may be a getaway,
which puts off braking for a moment and must pass all the same tests. If no plan passes, the nearest command
that has one is sent. If none has, the plan that passed last goes on.

The stop is simulated for every lag from none to the worse of the measured and the configured one, each for
bases from one that is as slow as its limits to one that obeys at once, and from one that turns as little as
it may to one that turns as sharply. The body is swept along each path as a tube, whose width w grows with the
way, the slip measured so far, v·ω, with which a base skids, and the turn until its slide is known.
 Each obstacle by itself, d₀ away now, must
stay at

    d ≥ max(min(margin + w, d₀), w).

So a robot that is inside its margin comes no closer, and the tube itself touches nothing. Only a wall of the
map may seem to overlap the body already, and then the overlap must not grow.

docs/safety.md lists what this assumes of the base, the sensors and the world.
"""

import math

import numpy as np

from .._geometry.body import Body, gap_at, gap_to
from .._geometry.plane import Array, Pose, squared_distance
from .._jit import inner_kernel, kernel
from .._perception.base.motion import HELD, Motion
from .._perception.view import DOUBT, RADIUS, VX, VY, X, Y
from .._robots.drive import Command, Drive, braked, clipped, followed, glide, limited, turn_rate
from .seen import is_seen
from .values import Around, Plan

CLEAR, OBSTACLE, UNSEEN, TRACK = range(4)

_MARGIN_TIME = 0.025  # s: the margin grows by what the body covers in this time
_SENSED, _PRESSED = 0.02, 0.045  # m: twice the error of a laser, and more than it can ever miss of a corner
_SLIP = 0.03  # the share of its way by which any base may stray
_SKID = 0.11  # s: a base may slide sideways at this times v·ω
_SLIDE = 0.3  # m a radian that it may slide unmeasured, for each unit of doubt about its turn gain
_STRIDE = 0.004  # m between the poses of a sweep that is near something; no more than the least margin
GETAWAYS = (0.6, 1.5)  # s for which it may go on, where braking at once puts it in a track's way
_AT_ONCE = 1e9  # times as quick as its limits
_MOST_LAGS = 5
_SHARES = (1.0, 0.75, 0.5, 0.25, 0.1)  # of the way from braking to the wish


def least_margin(padding: float) -> float:
    """The clearance kept at a crawl through the tightest way."""
    return max(_STRIDE, min(2 * padding / 3, _SENSED), padding / 3)


def guard_margin(padding: float) -> float:
    """The same for someone else's commands. They may press on and on, until a sensor's error lets them in."""
    return max(_PRESSED, least_margin(padding))


@inner_kernel
def continued(plan: Plan, drive: Drive, dt: float) -> Plan:
    """What is left of a plan ``dt`` later."""
    if plan.held > 0.0:
        return Plan(plan.command, plan.held - dt)
    return Plan(braked(drive, plan.command, dt), 0.0)


@kernel
def admit(wanted: Command, smooth: bool, held: float, motion: Motion, around: Around) -> tuple[Plan, int]:
    """The plan to follow, and what was wrong with ``wanted``. The last plan was to be ``held`` so long.

    A controller's commands are ``smooth``: what replaces them keeps the rate limits. Anyone else's must keep
    the margin from what has not been seen too, since the far side of a thing may reach into a seen square.
    """
    drive, last, tick = motion.drive, motion.last, motion.tick
    wanted, brake = clipped(drive, wanted), braked(drive, last, tick)
    near, spare = _near(motion, wanted, around), 0.0 if smooth else around.margin
    plan, verdict = _plan_for(wanted, motion, around, near, spare)
    if verdict == CLEAR:
        return plan, verdict
    for share in _SHARES:
        forward, sideways = _between(brake[0], wanted[0], share), _between(brake[1], wanted[1], share)
        for turn in (wanted[2], _between(brake[2], wanted[2], min(share, 0.5)), brake[2]):
            command = forward, sideways, turn
            command = limited(drive, last, command, tick) if smooth else command
            plan, fault = _plan_for(command, motion, around, near, spare)
            if fault == CLEAR:
                return plan, verdict
    plan = continued(Plan(last, held), drive, tick)
    if _fault(plan, motion, around, near, around.tracks, spare) == CLEAR:
        return plan, verdict
    # The world has changed, and even braking may run into a track. If it does so as the tracks are estimated,
    # with no doubt added, and a getaway that has begun does not, that goes on.
    braking, estimated = Plan(brake, 0.0), around.tracks.copy()
    estimated[:, DOUBT] = 0.0
    runs_into = _fault(braking, motion, around, near, estimated, spare) == TRACK
    if runs_into and _fault(plan, motion, around, near, estimated, spare) == CLEAR:
        return plan, verdict
    # Else it brakes, and a turn is let through if it helps.
    command = brake[0], brake[1], wanted[2]
    plan = Plan(limited(drive, last, command, tick) if smooth else command, 0.0)
    helps = _impact(plan, motion, around) <= _impact(braking, motion, around)
    passes = helps and _fault(plan, motion, around, near, around.tracks[:0], spare) == CLEAR
    return plan if passes else braking, verdict


@inner_kernel
def _between(a: float, b: float, share: float) -> float:
    return a + share * (b - a)


@kernel
def _near(motion: Motion, wanted: Command, around: Around) -> Array:
    """The obstacles that a plan could reach, as rows of (ax, ay, bx, by, d₀, is it a wall of the map)."""
    body, margin, pose, walls, hits, tracks, _ = around
    speed = math.hypot(wanted[0], wanted[1])
    spin = abs(turn_rate(motion.drive, wanted, wanted))
    drive = motion.drive
    for row in motion.in_flight:
        for at in (0, 3):
            command = row[at], row[at + 1], row[at + 2]
            speed = max(speed, math.hypot(command[0], command[1]))
            spin = max(spin, abs(turn_rate(drive, command, command)))
    lasts = motion.lag + 2.0 * motion.tick + max(speed / drive.rate[0], spin / drive.turn_accel)
    lasts += GETAWAYS[1] if len(tracks) else 0.0
    reach = body.outer + margin + 1.5 * (speed + 0.3 * spin * body.outer) * lasts
    near, count = np.empty((len(walls) + len(hits), 6)), 0
    cos, sin = math.cos(pose[2]), math.sin(pose[2])
    for i in range(len(near)):
        is_wall = i < len(walls)
        for k in range(4):
            near[count, k] = walls[i, k] if is_wall else hits[i - len(walls), k % 2]
        ax, ay, bx, by = near[count, 0], near[count, 1], near[count, 2], near[count, 3]
        if squared_distance(pose[0], pose[1], ax, ay, bx, by) < reach * reach:
            near[count, 4], near[count, 5] = gap_at(body, pose[0], pose[1], cos, sin, near, count), is_wall
            count += 1
    return near[:count]


@kernel
def _plan_for(
    command: Command, motion: Motion, around: Around, near: Array, spare: float
) -> tuple[Plan, int]:
    """The shortest plan with a command that passes, or else what is wrong with braking at once."""
    verdict = _fault(Plan(command, 0.0), motion, around, near, around.tracks, spare)
    for held in GETAWAYS:
        plan = Plan(command, held)
        if verdict == TRACK and _fault(plan, motion, around, near, around.tracks, spare) == CLEAR:
            return plan, CLEAR
    return Plan(command, 0.0), verdict


@kernel
def _fault(plan: Plan, motion: Motion, around: Around, near: Array, tracks: Array, spare: float) -> int:
    """The first of any way that the plan may take."""
    rows, body, slide = len(motion.in_flight), around.body, motion.slide
    lags = min(rows, _MOST_LAGS)
    low, high = min(1.0, motion.gain - motion.gain_doubt), max(1.0, motion.gain + motion.gain_doubt)
    for k in range(lags):
        first = k * (rows - 1) // max(1, lags - 1)
        for base in (
            (1.0, low, 0.0),
            (_AT_ONCE, high, slide),
            (1.0, high, slide),
            (_AT_ONCE, low, 0.0),
            (2.5, 0.5 * (low + high), 0.5 * slide),
        ):
            path = _stop(plan, motion, body, around.pose, first, base)
            if _touches(path, body, around.margin, near):
                return OBSTACLE
            if _closing(path, body, tracks) > 0.0:
                return TRACK
            if not is_seen(path, body, around.seen, spare):
                return UNSEEN
    return CLEAR


@kernel
def _impact(plan: Plan, motion: Motion, around: Around) -> float:
    """`_closing` for the slowest base."""
    path = _stop(plan, motion, around.body, around.pose, 0, (1.0, motion.gain, motion.slide))
    return _closing(path, around.body, around.tracks)


@kernel
def _stop(
    plan: Plan, motion: Motion, body: Body, pose: Pose, first: int, base: tuple[float, float, float]
) -> Array:
    """The way to rest, if the commands from ``first`` on are still to act before the plan.

    The ``base`` is so many times as quick as its limits, and has a turn gain and a slide. The rows are
    (x, y, θ, time, the way of the body's fastest point, w).
    """
    drive, rows = motion.drive, motion.in_flight
    quickness, gain, slide = base
    swing = body.outer if len(body.corners) else 0.0  # a disc that turns sweeps nothing new
    sliding = _SLIDE * motion.gain_doubt
    doing = rows[first, 3], rows[first, 4], rows[first, 5]
    path, count, t, way, width = np.empty((32, 6)), 0, 0.0, 0.0, 0.0
    while True:
        if count == len(path):
            path = np.concatenate((path, path))
        path[count, 0], path[count, 1], path[count, 2] = pose
        path[count, 3], path[count, 4], path[count, 5] = t, way, width
        row, count = first + count, count + 1
        order, dt = plan.command, motion.tick
        if row < len(rows) - 1:
            order, dt = (rows[row, 0], rows[row, 1], rows[row, 2]), rows[row, HELD]
        else:
            plan = continued(plan, drive, dt)
        before, doing = doing, followed(drive, doing, order, quickness * dt)
        speed, omega = math.hypot(doing[0], doing[1]), gain * turn_rate(drive, before, doing)
        if row >= len(rows) and speed + abs(omega) + abs(order[0]) + abs(order[1]) == 0.0:
            return path[:count]
        pose, t = glide(pose, doing[0], doing[1] + slide * omega, omega, dt), t + dt
        way += (speed + abs(omega) * (swing + abs(slide) + sliding)) * dt
        width += (
            (_SLIP + motion.slip) * (speed + abs(omega) * swing) + (sliding + _SKID * speed) * abs(omega)
        ) * dt


@kernel
def _touches(path: Array, body: Body, margin: float, near: Array) -> bool:
    """Does the tube come nearer to any obstacle than that obstacle's own floor."""
    fastest = 0.0
    for k in range(1, len(path)):
        fastest = max(fastest, (path[k, 4] - path[k - 1, 4]) / (path[k, 3] - path[k - 1, 3]))
    margin += _MARGIN_TIME * fastest
    # An obstacle needs no look until the way and the width together have used up its distance.
    due = near[:, 4] - margin
    soonest = -math.inf
    for k in range(1, len(path)):
        a, b = path[k - 1], path[k]
        pieces = math.ceil((b[4] - a[4]) / _STRIDE)
        for piece in range(1, pieces + 1):
            share = piece / pieces
            width = _between(a[5], b[5], share)
            used = _between(a[4], b[4], share) + width
            if used < soonest:
                continue
            x = _between(a[0], b[0], share)
            y = _between(a[1], b[1], share)
            theta = _between(a[2], b[2], share)
            cos, sin, soonest = math.cos(theta), math.sin(theta), math.inf
            for i in range(len(near)):
                if used >= due[i]:
                    gap, at_first = gap_at(body, x, y, cos, sin, near, i), near[i, 4]
                    overlaps = near[i, 5] == 1.0 and at_first <= 0.0
                    if gap + 1e-9 < (at_first if overlaps else max(min(margin + width, at_first), width)):
                        return True
                    due[i] = used + gap - margin - width
                soonest = min(soonest, due[i])
    return False


@kernel
def _closing(path: Array, body: Body, tracks: Array) -> float:
    """The way by which the body's nearest point moves towards tracks while they are in reach of it."""
    total = 0.0
    for k in range(1, len(path)):
        t = path[k, 3]
        for i in range(len(tracks)):
            x, y = tracks[i, X] + t * tracks[i, VX], tracks[i, Y] + t * tracks[i, VY]
            reach = tracks[i, RADIUS] + _PRESSED + t * tracks[i, DOUBT]
            if (x - path[k, 0]) ** 2 + (y - path[k, 1]) ** 2 < (body.outer + reach) ** 2:
                gap = _gap(body, path, k, x, y)
                if gap < reach:
                    total += max(0.0, _gap(body, path, k - 1, x, y) - gap - 1e-12)
    return total


@inner_kernel
def _gap(body: Body, path: Array, k: int, x: float, y: float) -> float:
    cos, sin, dx, dy = math.cos(path[k, 2]), math.sin(path[k, 2]), x - path[k, 0], y - path[k, 1]
    x, y = cos * dx + sin * dy, cos * dy - sin * dx
    return gap_to(body, x, y, x, y)
