"""Edging away from a wall that is too near to turn at, on arcs that are too shallow for the search."""

import math

from .._geometry.plane import Pose
from .._robots.drive import glide
from .._safety.seen import outline_is_seen
from .buckets import clearance
from .rollout import Scene
from .search import LOCK_SHARE, Leg

_PIECE, _PIECES = 0.15, 12  # m, and how many at the most
_CURVATURES = tuple(2.0 / 1.6**k for k in range(10))  # 1/m


def edge_away(scene: Scene, pose: Pose) -> list[Leg]:
    """Legs that each turn as hard as the far end of the body has room to swing; none if they gain no room."""
    body, margin = scene.body, scene.style.margin
    gap = clearance(scene.buckets, body, pose, 1.0)
    if not len(body.corners) or gap > 3 * margin + 0.02:
        return []
    ways = [(gear, side) for gear in (1.0, -1.0) for side in (1.0, -1.0)]
    tried = (_legs(scene, pose, gear, side, 0.9 * min(margin, gap), gap + 0.06) for gear, side in ways)
    return next(filter(None, tried), [])


def _legs(scene: Scene, start: Pose, gear: float, side: float, floor: float, enough: float) -> list[Leg]:
    most, pose, legs = LOCK_SHARE / scene.style.radius if scene.style.radius else math.inf, start, []
    for _ in range(_PIECES):
        for curvature in (*_CURVATURES, 0.0):
            twist = gear * _PIECE, 0.0, side * min(curvature, most) * _PIECE
            poses = [glide(pose, *twist, share) for share in (0.33, 0.67, 1.0)]
            gaps = [clearance(scene.buckets, scene.body, each, 1.0) for each in poses]
            if min(gaps) >= floor:
                break
        else:
            return []
        if gear < 0 and not outline_is_seen(scene.body, scene.seen, start, poses[-1], 0.0):
            return []
        legs.append(Leg(pose, twist))
        pose = poses[-1]
        if gaps[-1] > enough:
            return legs
    return []
