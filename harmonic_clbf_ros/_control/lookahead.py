"""The look-ahead: of a set of policies, the one that lowers the cost to go most.

This is the paper's law, the input that lowers V most, with a horizon. The plain descent is tried first, and
taken if nothing is in its way, so the usual tick is cheap and smooth.
"""

import math
from typing import NamedTuple

import numpy as np

from .._geometry.plane import Pose
from .._jit import inner_kernel, kernel
from .._robots.drive import Command
from .danger import side_handicap
from .policy import Policy
from .reference import ALONG_X, ALONG_Y
from .rollout import Rollout, Scene, at_start, cost_of, roll_out
from .style import FORESIGHT

_UNTROUBLED = 0.05  # s of risk that the plain descent may have
_LOYALTY = 0.25  # s that another policy must gain on the last one
_EVASION = 0.1  # s that it costs to do anything but descend
_CORNERED, _BACKING = 2.0, 0.7  # s of risk from which on any robot may back off, and s that this costs
_SPELL = 1.0  # s for which an evasion's first move is held
_OFFSETS = (0.0, -0.3, 0.3, -0.6, 0.6, -0.9, 0.9)  # m
_TURNS = (0.0, -0.3, 0.3, -0.75, 0.75, -1.4, 1.4, -2.4, 2.4)  # rad off its heading
_SECOND_TURNS = (-0.6, 0.6, -1.3, 1.3)  # rad off the way


class Choice(NamedTuple):
    """A policy, where it leads, and its cost with any handicap."""

    policy: Policy
    rollout: Rollout
    cost: float


@kernel
def choose(scene: Scene, pose: Pose, last: Command, kept: Policy) -> tuple[Choice, Rollout]:
    """The best policy, and where the plain descent leads. ``kept`` was the last tick's."""
    style, start = scene.style, at_start(scene, pose, last, 0.0)
    instant, gear = style.accel == math.inf, kept.gear if style.reverses else 1.0
    best = Choice(kept, start, math.inf)
    best = _better(scene, start, _following(gear, 1.0, 1.0), 0.0 if instant else -_LOYALTY, best)
    if style.reverses:
        best = _better(scene, start, _following(-gear, 1.0, 1.0), 0.0, best)
    plain, gear = best.rollout, best.policy.gear
    if instant or (plain.blocked and plain.risk == 0.0):
        # Other ways of following: quicker for a robot with no need to be gentle, or through a tight place.
        for reach, eager in ((1.0, 3.0), (1.0, 0.3), (0.5, 1.0), (2.0, 3.0), (2.0, 1.0), (0.5, 0.1)):
            for each in (gear, -gear):
                if each == gear or (instant and style.reverses):
                    handicap = -0.04 if (each, reach, eager) == (kept.gear, kept.reach, kept.eager) else 0.01
                    best = _better(scene, start, _following(each, reach, eager), handicap, best)
    if not best.rollout.blocked and best.rollout.risk < _UNTROUBLED:
        return best, plain

    best = Choice(best.policy, best.rollout, cost_of(scene, best.rollout))
    if len(scene.tracks):
        return _evaded(scene, start, kept, best), plain
    if kept.urgent:
        best = _better(scene, start, kept, _EVASION - _LOYALTY, best)
    for offset in (0.0, -0.05, 0.05, -0.12, 0.12, -0.25, 0.25, -0.5, 0.5):
        best = _better(scene, start, Policy(gear, 1.0, offset, math.nan, 1.0, 1.0, True), _EVASION, best)
    return best, plain


@kernel
def _evaded(scene: Scene, start: Rollout, kept: Policy, best: Choice) -> Choice:
    """Among tracks: keep to a side of the way, take a heading, slow down, or wait."""
    gear = best.policy.gear
    if scene.in_lane and abs(start.last[0]) > 0.2 * scene.style.drive.top[0]:
        for share in (1.0, 0.6, 0.3, 0.0):
            best = _better_first_move(scene, start, _aside(gear, share, 0.0), _EVASION, best)
        return best
    if kept.urgent:
        best = _better_first_move(scene, start, kept, _EVASION - _LOYALTY, best)
    points, top = scene.reference.points, scene.style.drive.top[0]
    along_x, along_y = points[len(points) // 8, ALONG_X], points[len(points) // 8, ALONG_Y]
    left = side_handicap(scene.tracks, start.pose, top * along_x, top * along_y)
    for share in (1.0, 0.5, 0.0):
        for k in range(len(_OFFSETS) if share == 1.0 else 5 if share else 1):
            handicap = _EVASION + max(0.0, left * np.sign(_OFFSETS[k]))
            best = _better_first_move(scene, start, _aside(gear, share, _OFFSETS[k]), handicap, best)
        for k in range(len(_TURNS)):
            if share == 1.0 or k % 4 in (0, 3):
                heading = start.pose[2] + _TURNS[k]
                swerve = gear * (along_x * math.sin(heading) - along_y * math.cos(heading))
                handicap = _EVASION + max(0.0, left * min(max(swerve / 0.2, -1.0), 1.0))
                best = _better_first_move(scene, start, _heading(gear, share, heading), handicap, best)
    for k in range(5 if scene.style.reverses or best.rollout.risk > _CORNERED else 0):
        policy = _heading(-gear, 1.0 if scene.style.reverses else 0.7, start.pose[2] + 1.5 * _TURNS[k])
        best = _better_first_move(scene, start, policy, _EVASION, best)
    return best


@kernel
def _better_first_move(scene: Scene, start: Rollout, first: Policy, handicap: float, best: Choice) -> Choice:
    """A first move is as good as the best that can follow it: a crowd is crossed by weaving."""
    points, gear = scene.reference.points, first.gear if scene.style.reverses else 1.0
    handicap += _BACKING * (first.gear != gear)
    middle = roll_out(scene, first, start, _SPELL, best.cost - handicap)
    way = math.atan2(points[int(middle.reached), ALONG_Y], points[int(middle.reached), ALONG_X])
    parallel = _heading(gear, 1.0, way + math.pi * (gear < 0.0))
    onwards = _aside(gear, 1.0, 0.0)
    for k in range(-4, len(_SECOND_TURNS)):
        if middle.spent == math.inf or (k > -4 and (middle.blocked or middle.arrived)):
            break
        if k < 0:
            then, until = (onwards, first, parallel, _aside(gear, 0.0, 0.0))[k + 4], FORESIGHT
        else:
            then, until = _heading(gear, 1.0, parallel.heading + _SECOND_TURNS[k]), 2.0 * _SPELL + 0.2
        end = roll_out(scene, then, middle, until, best.cost - handicap)
        end = roll_out(
            scene, onwards if scene.reference.ends else parallel, end, FORESIGHT, best.cost - handicap
        )
        cost = cost_of(scene, end) + handicap
        best = Choice(first, end, cost) if cost < best.cost else best
    return best


@kernel
def _better(scene: Scene, start: Rollout, policy: Policy, handicap: float, best: Choice) -> Choice:
    end = roll_out(scene, policy, start, FORESIGHT, best.cost - handicap)
    cost = cost_of(scene, end) + handicap
    return Choice(policy, end, cost) if cost < best.cost else best


@inner_kernel
def _following(gear: float, reach: float, eager: float) -> Policy:
    return Policy(gear, 1.0, 0.0, math.nan, reach, eager, False)


@inner_kernel
def _aside(gear: float, share: float, offset: float) -> Policy:
    return Policy(gear, share, offset, math.nan, 1.0, 5.0, True)


@inner_kernel
def _heading(gear: float, share: float, heading: float) -> Policy:
    return Policy(gear, share, 0.0, heading, 1.0, 14.0, True)
