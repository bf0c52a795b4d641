"""Moves whose purpose is to see more."""

import math

import numpy as np

from ..._geometry.body import Body, distance_from_body
from ..._geometry.buckets import clearance
from ..._geometry.plane import NO_POINTS, Array, Pose, evenly, invert, transform
from ..._perception.view import is_free
from ..._robots.drive import Twist, glide
from ..._safety.seen import outline_is_seen
from ..lookahead.rollout import Scene

_STEP = 0.05  # m
_LOOK_AHEAD = 0.3  # m of the way beyond the body
_USEFUL = 0.5  # rad of a look
_RIM = np.array([(math.cos(k * math.pi / 16), math.sin(k * math.pi / 16)) for k in range(32)])


def look_round(scene: Scene, pose: Pose, all_round: bool) -> list[Twist]:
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
    if abs(room_to_turn(scene, pose, widest)) < min(abs(widest), _USEFUL) and (legs := step_out(scene, pose)):
        pose = glide(pose, *legs[0], 1.0)
    turned = 0.0
    for wanted in [math.copysign(math.tau, widest)] if all_round else _bearings(pose, points):
        turn = room_to_turn(scene, pose, wanted) - turned
        if abs(turn) > 0.1:
            legs.append((0.0, 0.0, turn))
            turned += turn
    return legs


def _bearings(pose: Pose, points: Array) -> list[float]:
    """The furthest to either side, the lesser first."""
    x, y = transform(invert(pose), points).T
    bearings = np.arctan2(y, x)
    return sorted([max(0.0, float(bearings.max())), min(0.0, float(bearings.min()))], key=abs)


def room_to_turn(scene: Scene, pose: Pose, turn: float) -> float:
    """As much of a turn on the spot as the body has known room for."""
    steps = np.arange(0.0, abs(turn), 0.05).tolist() if len(scene.body.corners) else []
    for before, angle in zip(steps, steps[1:], strict=False):
        there = pose[0], pose[1], pose[2] + math.copysign(angle, turn)
        if not _is_free(scene, scene.body, pose, there):
            return math.copysign(before, turn)
    return turn


def step_out(scene: Scene, pose: Pose) -> list[Twist]:
    """By the shortest arc to where there is known room to turn, or else straight on."""
    body, margin = scene.body, scene.style.margin
    if not scene.seen.squares.size:
        return []
    disc, most = Body(NO_POINTS, *[body.outer + margin] * 3), 0.88 / (scene.style.radius or 0.4)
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
                return [twist]
            elif (gear, curvature) == (1.0, 0.0):
                ahead = min(way, body.outer)
    return [(ahead, 0.0, 0.0)] if ahead else []


def _is_free(scene: Scene, body: Body, start: Pose, pose: Pose) -> bool:
    roomy = clearance(scene.buckets, body, pose, 1.0) > 2 * scene.style.margin
    return roomy and outline_is_seen(body, scene.seen, start, pose, 0.0)
