"""The gate: it has the last word on every command of a ground robot, whoever made it.

**The guarantee.** A command is let through only if the robot can hold it for a tick and then brake to rest
without touching anything, without leaving the space that has been seen, and without moving into anything
that moves. For that last alone it may put off braking for a moment, since to stop can be to stop in someone's
way. Otherwise the nearest command that passes takes its place. If none does, the robot goes on braking along
the arc that passed last.

The stop is simulated for every lag from none to the worse of the measured and the configured one, each for
bases from one that is as slow as its limits to one that obeys at once, and from one that turns as little as
it may to one that turns as sharply. The body is swept along each path as a tube, whose width w grows with the
way, the slip measured so far, and v·ω, with which a base skids. Each obstacle by itself, d₀ away now, must
stay at

    d ≥ max(min(margin + w, d₀), w).

So a robot that is inside its margin comes no closer, and the tube itself touches nothing. Only a wall of the
map may seem to overlap the body already, and then the overlap must not grow.

**It assumes that**

1. the base brakes at least as hard as configured, and the next tick comes on time;
2. its lag, turn gain and slip change no faster than they are measured;
3. the body is inside the footprint, and a car's steering follows its commands;
4. every obstacle is on the map or shows in a sensor, and none is in the blind zone in which the robot starts;
5. where only the map shows a wall, the pose is right to within the margin;
6. what moves holds its course while the robot brakes. It can still run into a robot that stands or flees.
"""

import math

import numpy as np

from .._geometry.body import Body, gap_at
from .._geometry.plane import Array, Pose, squared_distance
from .._jit import inner_kernel, kernel
from .._perception.base.motion import HELD, Motion
from .._perception.view import DOUBT, RADIUS, VX, VY, Seen, X, Y
from .._robots.drive import Command, braked, clipped, followed, glide, limited, turn_rate
from .seen import is_seen

CLEAR, OBSTACLE, UNSEEN, TRACK = range(4)

_MARGIN_TIME = 0.025  # s: the margin grows by what the body covers in this time
_SENSED, _PRESSED = 0.02, 0.045  # m: twice the error of a laser, and more than it can ever miss of a corner
_SLIP = 0.03  # the share of its way by which any base may stray
_SKID = 0.11  # s: a base may slide sideways at this times v·ω
_STRIDE = 0.004  # m between the poses of a sweep that is near something; no more than the least margin
_GETAWAY = 0.6  # s, and more, for which it may go on, where braking at once puts it in a track's way
_AT_ONCE = 1e9  # times as quick as its limits
_MOST_LAGS = 5
_SHARES = (1.0, 0.75, 0.5, 0.25, 0.1)  # of the way from braking to the wish


def least_margin(padding: float) -> float:
    """The clearance kept at a crawl through the tightest way."""
    return max(_STRIDE, min(2 * padding / 3, _SENSED), padding / 3)


def guard_margin(padding: float) -> float:
    """The same for someone else's commands. They may press on and on, until a sensor's error lets them in."""
    return max(_PRESSED, least_margin(padding))


@kernel
def admit(
    wanted: Command,
    smooth: bool,
    motion: Motion,
    body: Body,
    margin: float,
    pose: Pose,
    walls: Array,
    hits: Array,
    tracks: Array,
    seen: Seen,
) -> tuple[Command, int]:
    """The command to send, and what was wrong with ``wanted``.

    A controller's commands are ``smooth``: what replaces them keeps the rate limits. Anyone else's must keep
    the margin from what has not been seen too, since the far side of a thing may reach into a seen square.
    """
    drive, last, tick = motion.drive, motion.last, motion.tick
    wanted, brake = clipped(drive, wanted), braked(drive, last, tick)
    near = _near(motion, wanted, body, margin, pose, walls, hits)
    spare = 0.0 if smooth else margin
    verdict = _check(wanted, motion, body, margin, pose, near, tracks, seen, spare)
    if verdict == CLEAR:
        return wanted, verdict
    for share in _SHARES:
        forward, sideways = _between(brake[0], wanted[0], share), _between(brake[1], wanted[1], share)
        for turn in (wanted[2], _between(brake[2], wanted[2], min(share, 0.5)), brake[2]):
            command = forward, sideways, turn
            command = limited(drive, last, command, tick) if smooth else command
            if _check(command, motion, body, margin, pose, near, tracks, seen, spare) == CLEAR:
                return command, verdict
    # Where even braking runs into a track, turning away meanwhile can only help.
    command = brake[0], brake[1], wanted[2]
    command = limited(drive, last, command, tick) if smooth else command
    passes = _check(command, motion, body, margin, pose, near, tracks[:0], seen, spare) == CLEAR
    return command if passes else brake, verdict


@inner_kernel
def _between(a: float, b: float, share: float) -> float:
    return a + share * (b - a)


@kernel
def _near(
    motion: Motion, wanted: Command, body: Body, margin: float, pose: Pose, walls: Array, hits: Array
) -> Array:
    """The obstacles that a stop could reach, as rows of (ax, ay, bx, by, d₀, is it a wall of the map)."""
    speed = math.hypot(wanted[0], wanted[1])
    spin = abs(turn_rate(motion.drive, wanted, wanted))
    drive = motion.drive
    for row in motion.in_flight:
        for at in (0, 3):
            command = row[at], row[at + 1], row[at + 2]
            speed = max(speed, math.hypot(command[0], command[1]))
            spin = max(spin, abs(turn_rate(drive, command, command)))
    lasts = motion.lag + 2.0 * motion.tick + max(speed / drive.rate[0], spin / drive.turn_accel)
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
def _check(
    command: Command,
    motion: Motion,
    body: Body,
    margin: float,
    pose: Pose,
    near: Array,
    tracks: Array,
    seen: Seen,
    spare: float,
) -> int:
    """The first fault of any stop that may follow the command."""
    rows = len(motion.in_flight)
    lags = min(rows, _MOST_LAGS)
    low, high = min(1.0, motion.gain - motion.gain_doubt), max(1.0, motion.gain)
    for k in range(lags):
        first = k * (rows - 1) // max(1, lags - 1)
        for base in ((1.0, low), (_AT_ONCE, high), (1.0, high), (_AT_ONCE, low), (2.5, 0.5 * (low + high))):
            path = _stop(command, motion, body, pose, first, base, 0.0)
            if _touches(path, body, margin, near):
                return OBSTACLE
            runs_into = _runs_into(path, body, tracks)
            for held in (_GETAWAY, 2.5 * _GETAWAY):
                runs_into = runs_into and _runs_into(
                    _stop(command, motion, body, pose, first, base, held), body, tracks
                )
            if runs_into:
                return TRACK
            if not is_seen(path, body, seen, spare):
                return UNSEEN
    return CLEAR


@kernel
def _stop(
    command: Command,
    motion: Motion,
    body: Body,
    pose: Pose,
    first: int,
    base: tuple[float, float],
    held: float,
) -> Array:
    """The way to rest, if the commands from ``first`` on are still to act, and this one is ``held`` longer.

    The ``base`` is so many times as quick as its limits, and has a turn gain. The rows are
    (x, y, θ, time, the way of the body's fastest point, w).
    """
    drive, rows = motion.drive, motion.in_flight
    quickness, gain = base
    swing = body.outer if len(body.corners) else 0.0  # a disc that turns sweeps nothing new
    doing = rows[first, 3], rows[first, 4], rows[first, 5]
    path, count, t, way, width = np.empty((32, 6)), 0, 0.0, 0.0, 0.0
    while True:
        if count == len(path):
            path = np.concatenate((path, path))
        path[count, 0], path[count, 1], path[count, 2] = pose
        path[count, 3], path[count, 4], path[count, 5] = t, way, width
        row, count = first + count, count + 1
        order, dt = command, motion.tick
        if row < len(rows) - 1:
            order, dt = (rows[row, 0], rows[row, 1], rows[row, 2]), rows[row, HELD]
        elif held > 0.0:
            held -= dt
        else:
            command = braked(drive, command, dt)
        before, doing = doing, followed(drive, doing, order, quickness * dt)
        speed, omega = math.hypot(doing[0], doing[1]), gain * turn_rate(drive, before, doing)
        if row >= len(rows) and speed + abs(omega) + abs(order[0]) + abs(order[1]) == 0.0:
            return path[:count]
        pose, t = glide(pose, doing[0], doing[1], omega, dt), t + dt
        way += (speed + abs(omega) * swing) * dt
        width += ((_SLIP + motion.slip) * (speed + abs(omega) * swing) + _SKID * speed * abs(omega)) * dt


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
def _runs_into(path: Array, body: Body, tracks: Array) -> bool:
    """Does the robot move towards a track while they are in reach of each other."""
    for k in range(1, len(path)):
        x, y, t = path[k, 0], path[k, 1], path[k, 3]
        for track in tracks:
            dx, dy = track[X] + t * track[VX] - x, track[Y] + t * track[VY] - y
            reach = body.outer + track[RADIUS] + _PRESSED + t * track[DOUBT]
            if (
                dx * dx + dy * dy < reach * reach
                and dx * (x - path[k - 1, 0]) + dy * (y - path[k - 1, 1]) > 0.0
            ):
                return True
    return False
