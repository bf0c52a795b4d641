"""What it costs to be near people and other robots, whose future is known ever less well."""

import math

import numpy as np

from ..._geometry.body import Body
from ..._geometry.plane import Array, Pose
from ..._jit import inner_kernel, kernel
from ..._perception.view import RADIUS, VX, VY, X, Y
from .style import FORESIGHT

_CONTACT = 27.0  # s that it costs to touch someone, now, for a second
_FADING = 0.55  # 1/s: a later danger counts less, since there is time to dodge it
_ZONE, _SPREAD = 0.3, 0.3  # m round someone who walks, and m/s by which that grows
_STANDING = 0.55  # the share of that zone round someone who stands; it is whole from 1 m/s on
_SOON = 1.0  # s within which a contact counts in full, however long the robot has waited
_KEEP_RIGHT, _BEHIND, _NEAR_MISS = 0.1, 0.5, 0.9  # s, s and m
_UNDER_WAY = 0.3  # m/s
_BLAME = 3.0  # s/m: how much more it costs for each m/s at which the robot itself closes in
_PATH = 2.5  # s of a track's way ahead that it costs to be on
_CUTTING_IN = 0.12  # the share of a contact that this costs
_AHEAD, _ASIDE = 0.05, 0.05  # s of a track's velocity by which its zone lies ahead of it, and to its left


@kernel
def within_reach(tracks: Array, body: Body, x: float, y: float, speed: float) -> Array:
    """The tracks whose zones a robot of this top speed could enter."""
    kept, times = np.zeros(len(tracks), np.bool_), np.linspace(0.0, FORESIGHT + 0.3, 12)
    for i in range(len(tracks)):
        for t in times:
            away = math.hypot(tracks[i, X] + t * tracks[i, VX] - x, tracks[i, Y] + t * tracks[i, VY] - y)
            kept[i] |= away < body.outer + tracks[i, RADIUS] + _ZONE + (speed + _SPREAD) * t
    return tracks[kept]


@kernel
def is_threatened(tracks: Array, body: Body, pose: Pose) -> bool:
    """Will a track that is under way come close to a robot that stays where it is."""
    for i in range(len(tracks)):
        dx, dy, vx, vy = pose[0] - tracks[i, X], pose[1] - tracks[i, Y], tracks[i, VX], tracks[i, VY]
        t = min((dx * vx + dy * vy) / (vx * vx + vy * vy + 1e-9), FORESIGHT)
        miss = math.hypot(dx - t * vx, dy - t * vy) - body.outer - tracks[i, RADIUS]
        if t > 0.0 and math.hypot(vx, vy) > _UNDER_WAY and miss < _ZONE:
            return True
    return False


@kernel
def side_handicap(tracks: Array, pose: Pose, vx: float, vy: float) -> float:
    """What it costs to swerve left rather than right, for a robot that would go on at this velocity.

    It keeps right, unless the track that it would come closest to crosses its way. It then swerves to where
    that comes from, since a swerve the other way only puts off the meeting to beyond what is looked ahead.
    """
    handicap, least, speed = _KEEP_RIGHT, _NEAR_MISS, math.hypot(vx, vy) + 1e-9
    for i in range(len(tracks)):
        dx, dy, ux, uy = tracks[i, X] - pose[0], tracks[i, Y] - pose[1], tracks[i, VX], tracks[i, VY]
        t = -(dx * (ux - vx) + dy * (uy - vy)) / ((ux - vx) ** 2 + (uy - vy) ** 2 + 1e-9)
        miss, leftwards = math.hypot(dx + t * (ux - vx), dy + t * (uy - vy)), (vx * uy - vy * ux) / speed
        if 0.0 < t < 1.5 * FORESIGHT and miss < least:
            crosses = abs(leftwards) > max(_UNDER_WAY, 0.6 * math.hypot(ux, uy))
            handicap, least = math.copysign(_BEHIND, leftwards) if crosses else _KEEP_RIGHT, miss
    return handicap


@inner_kernel
def danger(tracks: Array, body: Body, pose: Pose, vx: float, vy: float, t: float, wariness: float) -> float:
    """The cost for each second at a place and a velocity, ``t`` from now, if the tracks hold their courses.

    A track's zone widens with time and thins as it does, like the density of a forecast. It lies a little
    to the track's left, so that two who meet keep right. The track's way ahead costs too, so the robot passes
    behind, and does not wait in it.
    """
    total, size, widest = 0.0, 0.5 * (body.outer + body.half_width), _ZONE + _SPREAD * t
    for i in range(len(tracks)):
        ux, uy, apart = tracks[i, VX], tracks[i, VY], size + tracks[i, RADIUS]
        dx = tracks[i, X] + (t + _AHEAD) * ux - _ASIDE * uy - pose[0]
        dy = tracks[i, Y] + (t + _AHEAD) * uy + _ASIDE * ux - pose[1]
        squared, before = ux * ux + uy * uy, -(dx * ux + dy * uy)
        if 0.0 < before < _PATH * squared and (dx * uy - dy * ux) ** 2 < apart * apart * squared:
            total += wariness * _CUTTING_IN * (1.0 - before / (_PATH * squared))
        if dx * dx + dy * dy < (apart + widest) ** 2:
            away = math.sqrt(dx * dx + dy * dy) + 1e-9
            zone = widest * min(1.0, _STANDING + (1.0 - _STANDING) * math.sqrt(squared))
            depth = max(0.0, 1.0 - (away - apart) / zone)
            closing = max(0.0, (vx * dx + vy * dy - max(0.0, ux * dx + uy * dy)) / away)
            weight = 1.0 if depth > 1.0 and t < _SOON else wariness
            total += weight * (depth**3 if depth < 1.0 else min(depth, 1.5)) * (1.0 + _BLAME * closing)
            if depth > 0.97 and t < _SOON and closing > 0.0:  # the gate would refuse it
                total += 1.0
    return total and total * _CONTACT * math.exp(-_FADING * t) * _ZONE / widest
