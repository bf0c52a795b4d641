"""The `safe` controller of every ground robot: look ahead, manoeuvre where that stalls, and park."""

import math

from .._config import Config
from .._geometry.body import body_of
from .._geometry.plane import Pose, wrap
from .._perception.base.motion import Motion
from .._perception.view import View
from .._reasons.driving import Driving
from .._reasons.why import FINE, Reason
from .._robots.drive import Command, Drive, glide, limited
from .._safety.seen import outline_is_seen
from .base import Controller, Proposal, Situation
from .buckets import clearance, sort_into_buckets
from .dead_band import MOST_IGNORED, DeadBand
from .lookahead.choice import choose
from .lookahead.cycling import FallingCost
from .lookahead.danger import is_threatened, within_reach
from .lookahead.policy import Policy, command_of
from .lookahead.reference import ALONG_X, ALONG_Y, project, reference_of
from .lookahead.rollout import Rollout, Scene, cost_of
from .lookahead.style import Style, horizon_of, style_of
from .manoeuvres.parking import askew_of, coasted, depth_of, is_parked
from .manoeuvres.recovery import Mode, Recovery
from .manoeuvres.stall import Stall
from .manoeuvres.tight_places import TightPlaces

_RISKY = 0.5  # s of risk on the plain descent, from which on a halt is put down to tracks
_PATIENCE = 4.0  # s of giving way that halve its wariness, so that it does not wait for ever
_PASSING = 0.3  # the share of its wariness that it keeps in a lane
_COMPANY = 2  # tracks
_LOOK_UP = 8  # ticks of a search after which it looks whether the way has cleared


class Driver(Controller):
    """It only proposes: the gate has the last word."""

    def __init__(self, config: Config, drive: Drive) -> None:
        super().__init__(config)
        self._body, self._drive = body_of(config), drive
        self._dead_band = DeadBand()
        self.restart()

    def reconfigure(self, config: Config) -> None:
        super().reconfigure(config)
        self._body = body_of(config)

    def restart(self) -> None:
        self._policy, self._recovery = Policy(), Recovery()
        self._stall, self._cost = Stall(), FallingCost()
        self._parked = False  # is it far enough inside the goal
        self._held = 0.0  # s for which it has lately given way

    @property
    def is_edging(self) -> bool:
        return self._recovery.is_edging

    @property
    def horizon(self) -> float:
        return horizon_of(self.config, self._drive)

    def hints(self) -> list[Reason]:
        return self._dead_band.hints()

    def warm_up(self, situation: Situation) -> None:
        """Compile every kernel that a tick can call."""
        assert situation.motion is not None
        self.drive(situation)
        scene = self._scene(situation, style_of(self.config, self._body, situation.motion, 1.0))
        pose = situation.view.pose
        TightPlaces().advance(scene, pose, pose, -1.0, self.config)
        outline_is_seen(scene.body, scene.seen, pose, pose, 0.0)
        cost_of(scene, choose(scene, pose, situation.motion.last, Policy())[0].rollout)
        clearance(scene.buckets, scene.body, pose, 1.0)
        is_threatened(scene.tracks, scene.body, pose)
        limited(self._drive, situation.motion.last, situation.motion.last, 1.0)

    def drive(self, situation: Situation) -> Proposal:
        view, motion, recovery = situation.view, situation.motion, self._recovery
        assert motion is not None
        self._drive = motion.drive
        self._dead_band.watch(view.pose, motion)
        limit = situation.speed_limit
        if not motion.obeys:  # no manoeuvre would help, and it must not lunge when it is let go
            self._forgive_stall()
            limit = min(limit, MOST_IGNORED * motion.drive.top[0])
        style = style_of(self.config, self._body, motion, limit, len(view.tracks) >= _COMPANY)
        pose = glide(view.pose, *motion.ahead, 1.0)
        if recovery.mode is Mode.MANOEUVRE and (proposal := self._manoeuvre(view, pose, motion, style)):
            return proposal
        resting = self._parked or recovery.has_manoeuvred or self._stall.has_rested
        self._parked = is_parked(situation, self.config, pose, style, resting)
        if self._parked:
            return self._park(situation, pose, motion, style)
        scene = self._scene(situation, style)
        if recovery.search_ticks % _LOOK_UP and not len(scene.tracks):
            return self._search(situation, scene, pose)
        return self._follow(situation, scene, pose, motion)

    def _manoeuvre(self, view: View, pose: Pose, motion: Motion, style: Style) -> Proposal | None:
        """None once it is over."""
        wish = self._recovery.wish(view, pose, motion.last, style)
        if wish is not None and not self._stall.is_stuck(pose, style) and not self._is_threatened(view):
            reason = FINE if self._parked else Driving.MANOEUVRING()
            return Proposal(self._within_limits(wish, motion, style), reason=reason, manoeuvring=True)
        self._recovery.end_manoeuvre(wish is not None and not self._is_threatened(view))
        self._forgive_stall()
        return None

    def _follow(self, situation: Situation, scene: Scene, pose: Pose, motion: Motion) -> Proposal:
        view, style = situation.view, scene.style
        scene, choice, plain = self._cost.choose(scene, situation.goal, pose, motion.last, self._policy)
        self._policy, outcome, _ = choice
        gives_way = plain.risk > _RISKY or self._is_threatened(view)
        if gives_way:
            self._forgive_stall()
        elif self._needs_manoeuvre(situation, scene, pose, outcome):
            return self._search(situation, scene, pose)
        self._recovery.follow()
        index = project(scene.reference, 0.0, pose[0], pose[1])
        command = command_of(self._policy, scene.reference, style, index, pose, motion.last, motion.tick)
        slow = self._policy.urgent and abs(command[0]) < 0.5 * style.drive.top[0]
        reason = Driving.GIVING_WAY() if gives_way and (slow or outcome.way < 0.5 * plain.way) else FINE
        self._held = max(0.0, self._held + (motion.tick if reason else -2 * motion.tick))
        return Proposal(self._within_limits(command, motion, style), reason=reason, manoeuvring=gives_way)

    def _forgive_stall(self) -> None:
        self._stall.reset()
        self._cost.reset()

    def _is_threatened(self, view: View) -> bool:
        """Is a track heading for the robot. It then has no time for a manoeuvre, which is blind to them."""
        return len(view.tracks) > 0 and is_threatened(view.tracks, self._body, view.pose)

    def _within_limits(self, command: Command, motion: Motion, style: Style) -> Command:
        lifted = self._dead_band.lifted(command)
        if lifted == command and self._recovery.mode is not Mode.MANOEUVRE:
            return command
        return limited(style.drive, motion.last, lifted, motion.tick)

    def _scene(self, situation: Situation, style: Style) -> Scene:
        view, body, line = situation.view, self._body, situation.line
        buckets = sort_into_buckets(view.walls, view.hits, *view.pose[:2], self.horizon + body.outer + 0.5)
        ends, short = situation.line_ends_at_goal, 0.0
        if ends and situation.goal.region is None:
            short = max(0.0, depth_of(situation, self.config) - 0.65 * self.config.xy_goal_tolerance)
        reference = reference_of(line, ends, short, situation.keep_to_line, buckets, body, style)
        tracks = within_reach(view.tracks, body, *view.pose[:2], style.drive.top[0])
        wariness = (_PASSING if situation.passing else 1.0) / (1 + (self._held / _PATIENCE) ** 2)
        return Scene(reference, buckets, tracks, view.seen, body, style, wariness, situation.passing)

    def _park(self, situation: Situation, pose: Pose, motion: Motion, style: Style) -> Proposal:
        """Come to rest, and take the goal's heading."""
        askew = askew_of(situation, self.config, pose)
        if motion.at_rest and askew > (0.9 if self._recovery.has_manoeuvred or style.radius else 0.7):
            proposal = self._search(situation, self._scene(situation, style), pose)
            if not (proposal.failure and askew <= 1):
                return proposal
        return Proposal(coasted(motion, style), arrived=motion.at_rest)

    def _needs_manoeuvre(self, situation: Situation, scene: Scene, pose: Pose, outcome: Rollout) -> bool:
        style, reference = scene.style, scene.reference
        if self._stall.is_stuck(pose, style, _bearing(scene, pose)) or self._cost.has_stopped:
            return True
        if outcome.blocked and (
            self._recovery.mode is Mode.SEARCH
            or outcome.way < (max(style.radius, 0.3) if style.radius else 0.1)
        ):
            return True
        # A car cannot turn at the goal, nor reach one inside its turning circle.
        near = reference.ends and (len(reference.points) - 1) * reference.spacing < 2 * style.radius + 0.1
        return (
            near
            and style.radius > 0
            and (not outcome.arrived or askew_of(situation, self.config, outcome.pose) > 0.55)
        )

    def _search(self, situation: Situation, scene: Scene, pose: Pose) -> Proposal:
        recovery = self._recovery
        searches = recovery.may_search(situation)
        proposal = recovery.search(situation, self.config, scene, pose, self._parked)
        if searches and recovery.mode is not Mode.SEARCH:
            self._forgive_stall()
        return proposal


def _bearing(scene: Scene, pose: Pose) -> float:
    along_x, along_y = scene.reference.points[1, ALONG_X : ALONG_Y + 1].tolist()
    return abs(wrap(math.atan2(along_y, along_x) - pose[2]))
