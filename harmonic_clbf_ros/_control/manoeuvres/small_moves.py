"""Moves that the search would not find: to see more, or to get away from a wall."""

import math

import numpy as np

from ..._geometry.body import Body, distance_from_body
from ..._geometry.plane import NO_POINTS, Array, Pose, evenly, invert, transform
from ..._perception.view import is_free
from ..._robots.drive import glide
from ..._safety.seen import outline_is_seen
from ..buckets import clearance
from ..lookahead.rollout import Scene
from .search import LOCK_SHARE, Leg

_STEP = 0.05  # m
_LOOK_AHEAD = 0.3  # m of the way beyond the body
_USEFUL = 0.5  # rad of a look
_RIM = np.array([(math.cos(k * math.pi / 16), math.sin(k * math.pi / 16)) for k in range(32)])
_PIECE, _PIECES = 0.15, 12  # m, and how many at the most
_CURVATURES = tuple(2.0 / 1.6**k for k in range(10))  # 1/m


def look_round(scene: Scene, pose: Pose, all_round: bool) -> list[Leg]:
    """Turn on the spot towards the unknown floor on the next stretch of the way, as far as there is room to.

    A sensor need not look ahead, so where that has not helped the robot turns ``all_round``.
    """
    body, reference = scene.body, scene.reference
    way = reference.points[: 2 + int((body.outer + _LOOK_AHEAD) / reference.spacing)]
    way = evenly(way[:, :2], 0.04) if len(way) > 1 else way[:, :2]
    rim = (body.half_width + 2 * scene.style.margin) * _RIM
    points = (way[:, None] + rim).reshape(-1, 2)
    points = points[~is_free(scene.seen, points) & (distance_from_body(body, pose, points) > 0)]
    if scene.style.radius or not len(points):
        return []
    legs, widest = [], _bearings(pose, points)[-1]
    if abs(_room_to_turn(scene, pose, widest)) < min(abs(widest), _USEFUL) and (
        legs := step_out(scene, pose)
    ):
        pose = glide(pose, *legs[0].twist, 1.0)
    turned = 0.0
    for wanted in [math.copysign(math.tau, widest)] if all_round else _bearings(pose, points):
        turn = _room_to_turn(scene, pose, wanted) - turned
        pieces = math.ceil(abs(turn) / 2.0 - 0.05)  # a leg must turn by less than π, and none by a trifle
        for _ in range(pieces):
            legs.append(Leg((pose[0], pose[1], pose[2] + turned), (0.0, 0.0, turn / pieces)))
            turned += turn / pieces
    return legs


def _bearings(pose: Pose, points: Array) -> list[float]:
    """The furthest to either side, the lesser first."""
    x, y = transform(invert(pose), points).T
    bearings = np.arctan2(y, x)
    return sorted([max(0.0, float(bearings.max())), min(0.0, float(bearings.min()))], key=abs)


def _room_to_turn(scene: Scene, pose: Pose, turn: float) -> float:
    """As much of a turn on the spot as the body has known room for."""
    steps = np.arange(0.0, abs(turn), 0.05).tolist() if len(scene.body.corners) else []
    for before, angle in zip(steps, steps[1:], strict=False):
        there = pose[0], pose[1], pose[2] + math.copysign(angle, turn)
        if not _is_free(scene, scene.body, pose, there):
            return math.copysign(before, turn)
    return turn


def step_out(scene: Scene, pose: Pose) -> list[Leg]:
    """By the shortest arc to where there is known room to turn, or else straight on."""
    body, margin = scene.body, scene.style.margin
    if not scene.seen.squares.size:
        return []
    disc, most = Body(NO_POINTS, *[body.outer + margin] * 3), LOCK_SHARE / (scene.style.radius or 0.4)
    arcs = [(gear, share * most) for gear in (1.0, -1.0) for share in (0.0, -0.5, 0.5, -1.0, 1.0)]
    nowhere, ahead = (1e9, 1e9, 0.0), 0.0
    least = 2 * _STEP * _is_free(scene, disc, nowhere, pose)  # with room here, it is for another view
    for way in np.arange(_STEP, 3 * body.outer, _STEP).tolist():
        for gear, curvature in list(arcs):
            twist = gear * way, 0.0, gear * way * curvature
            there = glide(pose, *twist, 1.0)
            if not _is_free(scene, body, pose, there):
                arcs.remove((gear, curvature))
            elif _is_free(scene, disc, nowhere, there) and way > least:
                return [Leg(pose, twist)]
            elif (gear, curvature) == (1.0, 0.0):
                ahead = min(way, body.outer)
    return [Leg(pose, (ahead, 0.0, 0.0))] if ahead else []


def _is_free(scene: Scene, body: Body, start: Pose, pose: Pose) -> bool:
    roomy = clearance(scene.buckets, body, pose, 1.0) > 2 * scene.style.margin
    return roomy and outline_is_seen(body, scene.seen, start, pose, 0.0)


def edge_away(scene: Scene, pose: Pose) -> list[Leg]:
    """From a wall too near to turn at, on arcs that turn as hard as the far end has room to swing."""
    body, margin = scene.body, scene.style.margin
    gap = clearance(scene.buckets, body, pose, 1.0)
    if not len(body.corners) or gap > 3 * margin + 0.02:
        return []
    gears = (1.0, -1.0) if scene.style.drive.reverse > 0 else (1.0,)
    ways = [(gear, side) for gear in gears for side in (1.0, -1.0)]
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
