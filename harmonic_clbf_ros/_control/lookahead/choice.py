"""The look-ahead: of a set of policies, the one that gets down the descent line soonest and most safely.

The plain descent is tried first, and taken if nothing is in its way, so the usual tick is cheap and smooth.
The driver accepts the choice only if it lowers V.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.plane import Pose, wrap
from ..._jit import inner_kernel, kernel
from ..._robots.drive import REST, Command
from .danger import side_handicap
from .policy import Policy
from .reference import ALONG_X, ALONG_Y
from .rollout import Rollout, Scene, at_start, cost_of, roll_out
from .style import FORESIGHT

UNTROUBLED = 0.05  # s of risk that the plain descent may have
_LOYALTY = 0.25  # s that another policy must gain on the last one
_EVASION = 0.1  # s that it costs to do anything but descend
_CORNERED, _BACKING = 2.0, 0.7  # s of risk from which on any robot may back off, and s that this costs
_SPELL = 1.0  # s for which an evasion's first move is held

# Ways of following the reference, as (reach, eager) in a `Policy`.
_MANNERS = ((1.0, 3.0), (1.0, 0.3), (0.5, 1.0), (2.0, 3.0), (2.0, 1.0), (0.5, 0.1))
_SHIFTS = (0.0, -0.05, 0.05, -0.12, 0.12, -0.25, 0.25, -0.5, 0.5)  # m aside, round a still thing
# First moves among tracks: a share of the speed, and m to the left of the way or rad off the heading.
_SIDESTEPS = (
    *((1.0, offset) for offset in (0.0, -0.3, 0.3, -0.6, 0.6, -0.9, 0.9)),
    *((0.5, offset) for offset in (0.0, -0.3, 0.3, -0.6, 0.6)),
    (0.0, 0.0),
)
_SWERVES = (
    *((1.0, turn) for turn in (0.0, -0.3, 0.3, -0.75, 0.75, -1.4, 1.4, -2.4, 2.4)),
    *((share, turn) for share in (0.5, 0.0) for turn in (0.0, -0.75, 0.75, -2.4, 2.4)),
)
_RETREATS = (0.0, -0.45, 0.45, -1.125, 1.125)  # rad off the heading, in the other gear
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
    # A robot with no inertia could change gear on every tick, and each time undo the last one.
    best, switch = Choice(kept, start, math.inf), 2.0 * style.tick * (instant and last != REST)
    best = _better(scene, start, _following(gear, 1.0, 1.0), 0.0 if instant else -_LOYALTY, best)
    if style.drive.top[1] > 0.0:
        best = _unturned(scene, start, best)
    if style.reverses:
        best = _better(scene, start, _following(-gear, 1.0, 1.0), switch, best)
    plain, gear = best.rollout, best.policy.gear
    if instant or (plain.blocked and plain.risk == 0.0):
        # Other ways of following: quicker for a robot with no need to be gentle, or through a tight place.
        for reach, eager in _MANNERS:
            for each in (gear, -gear):
                if each == gear or (instant and style.reverses):
                    handicap = -0.04 if (each, reach, eager) == (kept.gear, kept.reach, kept.eager) else 0.01
                    handicap += switch * (each != kept.gear)
                    best = _better(scene, start, _following(each, reach, eager), handicap, best)
    if not best.rollout.blocked and best.rollout.risk < UNTROUBLED:
        return best, plain

    best = Choice(best.policy, best.rollout, cost_of(scene, best.rollout))
    if len(scene.tracks):
        return _evaded(scene, start, kept, best), plain
    if kept.urgent:
        best = _better(scene, start, kept, _EVASION - _LOYALTY, best)
    for offset in _SHIFTS:
        best = _better(
            scene, start, Policy(gear, 1.0, offset, math.nan, 1.0, 1.0, True, math.nan), _EVASION, best
        )
    return best, plain


@kernel
def _unturned(scene: Scene, start: Rollout, best: Choice) -> Choice:
    """A holonomic base keeps its heading, or takes the goal's, unless facing the way is quicker or safer."""
    points, has_yaw = scene.reference.points, not math.isnan(scene.yaw)
    back = abs(wrap(math.atan2(points[-1, ALONG_Y], points[-1, ALONG_X]) - scene.yaw)) if has_yaw else 0.0
    policy = Policy(1.0, 1.0, 0.0, math.nan, 1.0, 1.0, False, scene.yaw if has_yaw else start.pose[2])
    unturned = _better(scene, start, policy, -2.0 * _LOYALTY - back / scene.style.turn_rate, best)
    return best if unturned.rollout.blocked else unturned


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
    for share, offset in _SIDESTEPS:
        handicap = _EVASION + max(0.0, left * np.sign(offset))
        best = _better_first_move(scene, start, _aside(gear, share, offset), handicap, best)
    for share, turn in _SWERVES:
        heading = start.pose[2] + turn
        leftwards = gear * (along_x * math.sin(heading) - along_y * math.cos(heading))
        handicap = _EVASION + max(0.0, left * min(max(leftwards / 0.2, -1.0), 1.0))
        best = _better_first_move(scene, start, _heading(gear, share, heading), handicap, best)
    if scene.style.reverses or (best.rollout.risk > _CORNERED and scene.style.drive.reverse > 0.0):
        for turn in _RETREATS:
            policy = _heading(-gear, 1.0 if scene.style.reverses else 0.7, start.pose[2] + turn)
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
    if middle.spent == math.inf:
        return best
    last = onwards if scene.reference.ends else parallel
    for second in (onwards, first, parallel, _aside(gear, 0.0, 0.0)):
        end = roll_out(scene, second, middle, FORESIGHT, best.cost - handicap)
        best = _better_ending(scene, first, end, last, handicap, best)
        if middle.blocked or middle.arrived:
            return best
    for turn in _SECOND_TURNS:
        second = _heading(gear, 1.0, parallel.heading + turn)
        end = roll_out(scene, second, middle, 2.0 * _SPELL + 0.2, best.cost - handicap)
        best = _better_ending(scene, first, end, last, handicap, best)
    return best


@kernel
def _better(scene: Scene, start: Rollout, policy: Policy, handicap: float, best: Choice) -> Choice:
    return _better_ending(scene, policy, start, policy, handicap, best)


@kernel
def _better_ending(
    scene: Scene, first: Policy, so_far: Rollout, last: Policy, handicap: float, best: Choice
) -> Choice:
    """``best``, or else ``first``, whose simulation goes on to its end under ``last``."""
    end = roll_out(scene, last, so_far, FORESIGHT, best.cost - handicap)
    cost = cost_of(scene, end) + handicap
    return Choice(first, end, cost) if cost < best.cost else best


@inner_kernel
def _following(gear: float, reach: float, eager: float) -> Policy:
    return Policy(gear, 1.0, 0.0, math.nan, reach, eager, False, math.nan)


@inner_kernel
def _aside(gear: float, share: float, offset: float) -> Policy:
    return Policy(gear, share, offset, math.nan, 1.0, 5.0, True, math.nan)


@inner_kernel
def _heading(gear: float, share: float, heading: float) -> Policy:
    return Policy(gear, share, 0.0, heading, 1.0, 14.0, True, math.nan)
