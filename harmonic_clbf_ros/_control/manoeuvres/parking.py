"""When a ground robot is far enough inside its goal to stop, and how it comes to rest there."""

import math

from ..._config import Config
from ..._geometry.plane import Pose, wrap
from ..._perception.base.motion import Motion
from ..._robots.drive import Command, braked
from ..base import Situation
from ..lookahead.style import Style


def depth_of(situation: Situation, config: Config) -> float:
    """How far inside the goal the line ends: all of the tolerance, unless the goal is close to a wall."""
    x, y = situation.line[-1].tolist()
    return -situation.goal.gap(x, y, config.xy_goal_tolerance)


def askew_of(situation: Situation, config: Config, pose: Pose) -> float:
    """How far the heading is from the goal's, as a share of the tolerance."""
    yaw = situation.goal.yaw
    return 0.0 if yaw is None else abs(wrap(yaw - pose[2])) / config.yaw_goal_tolerance


def is_parked(situation: Situation, config: Config, pose: Pose, style: Style, resting: bool) -> bool:
    """It brakes once it is well inside, and then has the rest of the tolerance to come to rest in."""
    if not situation.line_ends_at_goal or situation.motion is None:
        return False
    goal, tolerance = situation.goal, config.xy_goal_tolerance
    inside = -goal.gap(pose[0], pose[1], tolerance)
    enough = 0.5 * min(depth_of(situation, config), tolerance if goal.region is None else 0.08)
    if goal.region is not None and math.isinf(style.accel):
        enough = min(enough, 0.003 + (situation.motion.lag > 0) * 0.04)
    facing = style.radius == 0 or askew_of(situation, config, pose) <= (0.9 if resting else 0.6)
    return facing and inside >= (min(0.1 * enough, 0.005) if resting else enough)


def coasted(motion: Motion, style: Style) -> Command:
    """Braking that is no harder than it has been on the way in."""
    drive = motion.drive
    rate = min(drive.rate[0], 1.5 * style.accel)
    gentle = drive._replace(
        rate=(rate, rate, drive.rate[2]), turn_accel=min(drive.turn_accel, style.turn_accel)
    )
    return braked(gentle, motion.last, motion.tick)
