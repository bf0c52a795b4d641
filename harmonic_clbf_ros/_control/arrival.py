"""When a ground robot is far enough inside its goal to stop, and how it comes to rest there."""

import math

from .._config import Config
from .._geometry.body import body_of
from .._geometry.goal import Goal
from .._geometry.plane import Pose, wrap
from .._perception.base.motion import Motion
from .._poses.vehicle import LOCK_SHARE
from .._robots.drive import Command, braked
from .base import Situation
from .lookahead.style import Style


class Arrival:
    """It brakes once it is well inside, and then has the rest of the tolerance to come to rest in.

    From then on only the heading counts. The last turn may swing a frame that is off the axle out again.
    """

    def __init__(self) -> None:
        self._reached: Goal | None = None
        self.turns = 0  # to the goal's heading, since it got there

    def holds(self, situation: Situation, config: Config, pose: Pose, style: Style, settles: bool) -> bool:
        """Is it there, but perhaps for a last turn. One that can do no better ``settles`` for less."""
        goal, tolerance, route = situation.goal, config.xy_goal_tolerance, situation.manoeuvre
        inside = -goal.gap(pose[0], pose[1], tolerance)
        if goal != self._reached:
            self.turns = 0
        if self.turns and inside > -2 * body_of(config).outer:
            return True
        settles = settles or goal == self._reached
        self._reached, self.turns = None, 0
        if not situation.line_ends_at_goal or inside <= 0:
            return False
        facing = askew_of(situation, config, pose) <= (0.95 if settles else 0.6)
        if route is not None and goal.yaw is not None and route.length_left > 0 and not (settles and facing):
            return False
        enough = 0.5 * min(depth_of(situation, config), tolerance if goal.region is None else 0.08)
        if goal.region is not None and math.isinf(style.accel):
            enough = min(enough, 0.003 + (style.lag > style.tick) * 0.04)
        if (facing or inside > 2 * turning_radius(style)) and inside >= (
            min(0.1 * enough, 0.005) if settles else enough
        ):
            self._reached = goal
        return self._reached is not None

    def give_up(self) -> None:
        """There is no room to turn here after all."""
        self._reached, self.turns = None, 0


def turning_radius(style: Style) -> float:
    """Of its last turn. A car can make one too, if the whole circle lies in the goal."""
    return style.radius / LOCK_SHARE


def depth_of(situation: Situation, config: Config) -> float:
    """How far inside the goal the line ends: all of the tolerance, unless the goal is close to a wall."""
    x, y = situation.line[-1].tolist()
    return -situation.goal.gap(x, y, config.xy_goal_tolerance)


def askew_of(situation: Situation, config: Config, pose: Pose) -> float:
    """How far the heading is from the goal's, as a share of the tolerance."""
    yaw = situation.goal.yaw
    return 0.0 if yaw is None else abs(wrap(yaw - pose[2])) / config.yaw_goal_tolerance


def coasted(motion: Motion, style: Style) -> Command:
    """Braking that is no harder than it has been on the way in."""
    drive = motion.drive
    rate = min(drive.rate[0], 1.5 * style.accel)
    gentle = drive._replace(
        rate=(rate, rate, drive.rate[2]), turn_accel=min(drive.turn_accel, style.turn_accel)
    )
    return braked(gentle, motion.last, motion.tick)
