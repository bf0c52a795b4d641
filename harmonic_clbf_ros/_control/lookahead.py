"""The look-ahead: of a set of policies, the one that lowers the cost to go most.

This is the paper's law, the input that lowers V most, with a horizon. The plain descent is tried first, and
taken if nothing is in its way, so the usual tick is cheap and smooth.
"""

import math

from .._geometry.plane import Pose
from .._jit import kernel
from .._robots.drive import Command
from .policy import Policy
from .reference import ALONG_X, ALONG_Y
from .rollout import Outcome, Scene, roll_out

_UNTROUBLED = 0.05  # s of risk that the plain descent may have
_LOYALTY = 0.25  # s that another policy must gain on the last one
_LEFT = 0.15  # s that it costs to swerve to the left
_EVASION = 0.1  # s that it costs to do anything but descend
_SHARES = (1.0, 0.6, 0.3)
_OFFSETS = (0.0, -0.25, 0.25, -0.55, 0.55, -0.9, 0.9)  # m
_HEADINGS = (-0.3, 0.3, -0.6, 0.6, -0.9, 0.9, -1.25, 1.25, -1.6, 1.6, -2.2, 2.2, math.pi)  # rad off the way
_SPELLS = (1.0, math.inf)  # s for which an evasion is held


@kernel
def choose(scene: Scene, pose: Pose, last: Command, kept: Policy) -> tuple[Policy, Outcome, Outcome]:
    """The best policy and its outcome, and that of the plain descent. ``kept`` was the last tick's."""
    style, points = scene.style, scene.reference.points
    best = _following(kept.gear if style.reverses else 1.0, 1.0, 1.0)
    outcome = roll_out(scene, best, pose, last, 0.0, math.inf)
    instant = style.accel == math.inf
    least = outcome.cost - (0.0 if instant else _LOYALTY)
    if style.reverses:
        best, outcome, least = _better(
            scene, pose, last, _following(-best.gear, 1.0, 1.0), 0.0, best, outcome, least
        )
    plain, gear = outcome, best.gear
    if instant or (plain.blocked and plain.risk == 0.0):
        # Other ways of following: quicker for a robot with no need to be gentle, or through a tight place.
        for reach, eager in ((1.0, 3.0), (1.0, 0.3), (0.5, 1.0), (2.0, 3.0), (2.0, 1.0), (0.5, 0.1)):
            for each in (gear, -gear):
                if each == gear or (instant and style.reverses):
                    policy = _following(each, reach, eager)
                    handicap = -0.05 if (each, reach, eager) == (kept.gear, kept.reach, kept.eager) else 0.0
                    best, outcome, least = _better(
                        scene, pose, last, policy, handicap + 0.01, best, outcome, least
                    )
    if not outcome.blocked and outcome.risk < _UNTROUBLED:
        return best, outcome, plain

    least = outcome.cost
    if kept.urgent:
        best, outcome, least = _better(scene, pose, last, kept, _EVASION - _LOYALTY, best, outcome, least)
    if len(scene.tracks) == 0:
        for offset in (0.0, -0.05, 0.05, -0.12, 0.12, -0.25, 0.25, -0.5, 0.5):
            policy = Policy(gear, 1.0, offset, math.nan, 1.0, 1.0, math.inf, True)
            best, outcome, least = _better(scene, pose, last, policy, _EVASION, best, outcome, least)
        return best, outcome, plain

    way = math.atan2(points[len(points) // 8, ALONG_Y], points[len(points) // 8, ALONG_X])
    for lasts in _SPELLS:
        waiting = Policy(gear, 0.0, 0.0, math.nan, 1.0, 1.0, lasts, True)
        best, outcome, least = _better(scene, pose, last, waiting, _EVASION, best, outcome, least)
        for share in _SHARES:
            for offset in _OFFSETS:
                policy = Policy(gear, share, offset, math.nan, 1.0, 2.0, lasts, True)
                handicap = _EVASION + _LEFT * (offset > 0.0)
                best, outcome, least = _better(scene, pose, last, policy, handicap, best, outcome, least)
            for turn in _HEADINGS:
                if share > 0.5:
                    policy = Policy(gear, share, 0.0, way + turn, 1.0, 4.0, lasts, True)
                    handicap = _EVASION + _LEFT * (turn > 0.0)
                    best, outcome, least = _better(scene, pose, last, policy, handicap, best, outcome, least)
    return best, outcome, plain


@kernel
def _following(gear: float, reach: float, eager: float) -> Policy:
    return Policy(gear, 1.0, 0.0, math.nan, reach, eager, math.inf, False)


@kernel
def _better(
    scene: Scene,
    pose: Pose,
    last: Command,
    policy: Policy,
    handicap: float,
    best: Policy,
    outcome: Outcome,
    least: float,
) -> tuple[Policy, Outcome, float]:
    tried = roll_out(scene, policy, pose, last, 0.0, least - handicap)
    return (policy, tried, tried.cost + handicap) if tried.cost + handicap < least else (best, outcome, least)
