"""Moves that the search would not find: to see more, or to get away from a wall."""

import math

from ..._geometry.plane import Pose
from ..._robots.drive import glide
from ..._safety.seen import outline_is_seen
from ..buckets import clearance
from ..lookahead.reference import ALONG_X, ALONG_Y
from ..lookahead.rollout import Scene
from .search import LOCK_SHARE, Leg

_PIECE, _PIECES = 0.15, 12  # m, and how many at the most
_CURVATURES = tuple(2.0 / 1.6**k for k in range(10))  # 1/m


def look_round(scene: Scene, pose: Pose) -> list[Leg]:
    """A disc whose sensors have not shown the floor beside it turns until they have."""
    way = scene.reference.points[0]
    ahead = pose[0] + 0.1 * way[ALONG_X], pose[1] + 0.1 * way[ALONG_Y], pose[2]
    if (
        len(scene.body.corners)
        or scene.style.radius
        or outline_is_seen(scene.body, scene.seen, pose, ahead, 0.0)
    ):
        return []
    return [Leg(pose, (0.0, 0.0, 1.2)), Leg((pose[0], pose[1], pose[2] + 1.2), (0.0, 0.0, -2.4))]


def step_ahead(scene: Scene, pose: Pose) -> list[Leg]:
    """Straight on, if there is room, which takes the tail out from beside space that no sensor has shown."""
    body, way = scene.body, 0.0
    while way < body.outer:
        there = glide(pose, way + 0.05, 0.0, 0.0, 1.0)
        roomy = clearance(scene.buckets, body, there, 1.0) > 2 * scene.style.margin
        if not (roomy and outline_is_seen(body, scene.seen, pose, there, 0.0)):
            break
        way += 0.05
    return [Leg(pose, (way, 0.0, 0.0))] if way and scene.seen.squares.size else []


def edge_away(scene: Scene, pose: Pose) -> list[Leg]:
    """From a wall too near to turn at, on arcs that turn as hard as the far end has room to swing."""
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
