"""The `safe` controller of every ground robot. docs/driving.md says why it arrives."""

import math

from .._config import Config
from .._geometry.body import body_of
from .._geometry.buckets import clearance, sort_into_buckets
from .._geometry.plane import Pose, path_length, wrap
from .._perception.base.motion import Motion
from .._reasons.driving import Driving
from .._reasons.why import FINE, Reason
from .._robots.drive import Drive, braked, glide, limited
from .._safety.seen import outline_is_seen
from .arrival import Arrival, askew_of, coasted, depth_of, turning_radius
from .base import Controller, Proposal, Situation
from .dead_band import MOST_IGNORED, DeadBand
from .descent import STRIDE, Descent
from .lookahead.choice import UNTROUBLED, choose
from .lookahead.cycling import SteadyChoice
from .lookahead.danger import is_threatened, within_reach
from .lookahead.policy import Policy, command_of
from .lookahead.reference import project, reference_of
from .lookahead.rollout import Rollout, Scene, cost_of
from .lookahead.style import Style, horizon_of, style_of
from .manoeuvres.looking import room_to_turn
from .manoeuvres.manoeuvre import Manoeuvre
from .manoeuvres.recovery import Recovery, Remedy
from .minima import trap

_RISKY = 0.5  # s of risk on the plain descent, from which on a halt is put down to tracks
_PATIENCE = 4.0  # s of giving way that halve its wariness, so that it does not wait for ever
_PASSING = 0.3  # the share of its wariness that it keeps in a lane
_COMPANY = 2  # tracks
_REFUSED = 0.5  # s for which the gate may hold it at rest, before it tries something else
_GRACE = 0.4  # of a round
_RESTED = 1.0  # s without a gain, after which any place in the goal will do
_TURNS = 3  # to the goal's heading, from one place
_TIGHT = 0.25  # of the room that it would like, below which a manoeuvre is worth a word


class Driver(Controller):
    """It only proposes: the gate has the last word.

    The first of these that applies drives: a manoeuvre of its own, arrival, the route's path, the look-ahead.
    Whichever does not complete its round in time is dropped for the fallback.
    """

    def __init__(self, config: Config, drive: Drive) -> None:
        super().__init__(config)
        self._body, self._drive = body_of(config), drive
        self._dead_band, self._horizon = DeadBand(), horizon_of(config, drive)
        self.restart()

    def reconfigure(self, config: Config) -> None:
        super().reconfigure(config)
        self._body, self._horizon = body_of(config), horizon_of(config, self._drive)

    def restart(self) -> None:
        self._policy, self._choice, self._descent = Policy(), SteadyChoice(), Descent()
        self._arrival, self._recovery = Arrival(), Recovery()
        self._dead_band.restart()
        self._settles = True  # it has only just begun, or a path has ended, so any place in the goal will do
        self._credited: tuple[Manoeuvre | None, float] = None, 0.0  # the way along one at the last gain
        self._refused = self._held = 0.0  # s for which the gate has held it, and it has lately given way
        self._edging = False

    @property
    def is_edging(self) -> bool:
        return self._edging

    @property
    def horizon(self) -> float:
        return self._horizon

    def hints(self) -> list[Reason]:
        return self._dead_band.hints()

    def warm_up(self, situation: Situation) -> None:
        """Compile every kernel that a tick can call."""
        assert situation.motion is not None
        self.drive(situation)
        scene = self._scene(situation, style_of(self.config, situation.motion, 1.0))
        pose = situation.view.pose
        self._recovery.drive(scene, pose, [(1.0, 0.0, 0.0)])
        outline_is_seen(scene.body, scene.seen, pose, pose, 0.0)
        cost_of(scene, choose(scene, pose, situation.motion.last, Policy())[0].rollout)
        clearance(scene.buckets, scene.body, pose, 1.0)
        is_threatened(scene.tracks, scene.body, pose)
        limited(self._drive, situation.motion.last, situation.motion.last, 1.0)

    def drive(self, situation: Situation) -> Proposal:
        view, motion, descent = situation.view, situation.motion, self._descent
        assert motion is not None
        if motion.drive is not self._drive:
            self._drive, self._horizon = motion.drive, horizon_of(self.config, motion.drive)
        self._edging, limit = False, situation.speed_limit
        self._dead_band.watch(view.pose, view.shift, motion)
        descent.pass_time(motion.tick, view.pose, view.shift)
        is_refused = situation.objection.why in (Driving.BLOCKED, Driving.NOT_SEEN) and motion.at_rest
        self._refused = self._refused + motion.tick if is_refused else 0.0
        if not motion.obeys:  # no manoeuvre would help, and it must not lunge when it is let go
            descent.round_time, limit = 0.0, min(limit, MOST_IGNORED * motion.drive.top[0])
        style = style_of(self.config, motion, limit, len(view.tracks) >= _COMPANY)
        proposal = self._propose(situation, glide(view.pose, *motion.ahead, 1.0), motion, style)
        if proposal.arrived:  # perhaps only at a place where it waits its turn
            descent.excuse()
        elif descent.idle_time > self.config.movement_time_allowance + motion.tick / 2:
            return proposal._replace(failure=self._why_no_progress(situation, bool(proposal.reason)))
        return proposal

    def _propose(self, situation: Situation, pose: Pose, motion: Motion, style: Style) -> Proposal:
        view, recovery, route = situation.view, self._recovery, situation.manoeuvre
        threatened = len(view.tracks) > 0 and is_threatened(view.tracks, self._body, view.pose)
        own_pose = recovery.update(situation, pose)
        if threatened and not self._arrival.turns:  # a manoeuvre is blind to tracks
            recovery.end(failed=False)
        if recovery.is_searching:
            return Proposal(braked(motion.drive, motion.last, motion.tick), reason=Driving.SOLVING())
        if (own := recovery.manoeuvre) is not None:
            if own.is_under(own_pose, style) and not self._is_late(style):
                return self._track(own, situation, pose, style)
            recovery.end(failed=not own.is_over)
            self._descent.round_time, self._refused, self._settles = 0.0, 0.0, True
        on_route = route is not None and route.is_under(pose, style)
        settles = self._settles or self._descent.idle_time > _RESTED
        settles |= route is not None and route.is_over
        self._settles = False
        if self._arrival.holds(situation, self.config, pose, style, settles):
            if (parking := self._park(situation, pose, motion, style)) is not None:
                return parking
        else:
            if (proposal := self._descend(situation, pose, style, on_route, threatened)) is not None:
                return proposal
            if route is not None and not on_route and not route.is_over:
                return self._rejoin(situation, pose, motion, style)
        return self._fall_back(situation, pose, motion, style)

    def _descend(
        self, situation: Situation, pose: Pose, style: Style, on_route: bool, threatened: bool
    ) -> Proposal | None:
        """By the route's path where there is one and nobody is near, and else by the look-ahead."""
        view, route = situation.view, situation.manoeuvre
        if route is None:
            return self._look_ahead(situation, pose, style, False, threatened)
        is_alone = not len(within_reach(view.tracks, self._body, *view.pose[:2], style.drive.top[0]))
        among_tracks = threatened or (not is_alone and route.leads_on(self.horizon))
        if among_tracks and (proposal := self._look_ahead(situation, pose, style, on_route, threatened)):
            route.catch_up(pose)
            return proposal
        return self._track(route, situation, pose, style) if on_route and not self._is_late(style) else None

    def _look_ahead(
        self, situation: Situation, pose: Pose, style: Style, on_route: bool, threatened: bool
    ) -> Proposal | None:
        """None if it would not lower V, or if a path that the robot is on will do as well."""
        motion, descent = situation.motion, self._descent
        assert motion is not None
        scene = self._scene(situation, style)
        scene, (self._policy, outcome, _), plain = self._choice.choose(scene, pose, motion.last, self._policy)
        gives_way = plain.risk > _RISKY or threatened
        if gives_way:
            descent.excuse()
            self._recovery.forgive()
        else:
            if on_route and plain.risk < UNTROUBLED and not situation.passing:
                return None
            if not self._descends(situation, scene, outcome):
                if situation.keep_to_line or self._is_late(style):
                    return None
                self._choice = SteadyChoice()  # a short cut may lead uphill, where the line itself does not
                return self._look_ahead(situation._replace(keep_to_line=True), pose, style, on_route, False)
        index = project(scene.reference, 0.0, pose[0], pose[1])
        command = command_of(self._policy, scene.reference, style, index, pose, motion.last, motion.tick)
        slow = self._policy.urgent and abs(command[0]) < 0.5 * style.drive.top[0]
        reason = Driving.GIVING_WAY() if gives_way and (slow or outcome.way < 0.5 * plain.way) else FINE
        self._held = max(0.0, self._held + (motion.tick if reason else -2 * motion.tick))
        if (lifted := self._dead_band.lifted(command)) != command:
            command = limited(style.drive, motion.last, lifted, motion.tick)
        return Proposal(command, reason=reason)

    def _descends(self, situation: Situation, scene: Scene, outcome: Rollout) -> bool:
        """The decrease condition: the round has time left, and the rollout would complete it.

        In the open V is rough on the scale of the mesh, so early in a round any free rollout will do.
        """
        style, descent, way = scene.style, self._descent, scene.reference.points[:, :2]
        completes = descent.accepts(situation, way, outcome.pose, self._stride(style)) or outcome.arrived
        has_grace = not outcome.blocked and descent.round_time < _GRACE * self._patience(style)
        return (
            (completes or has_grace)
            and not self._is_late(style)
            and not _would_miss_heading(situation, self.config, style)
        )

    def _track(self, manoeuvre: Manoeuvre, situation: Situation, pose: Pose, style: Style) -> Proposal:
        """A path is finite, and its cost to go falls as the robot gets along it."""
        motion = situation.motion
        assert motion is not None
        if manoeuvre is not self._credited[0]:
            self._credited, self._descent.round_time = (manoeuvre, manoeuvre.done), 0.0
        elif manoeuvre.done > self._credited[1] + self._stride(style) * (1 if motion.last[0] else 3):
            self._credited = manoeuvre, manoeuvre.done
            self._descent.gain(pose)
        self._edging = manoeuvre.gap < 1.15 * style.margin
        wish = self._dead_band.lifted(manoeuvre.wish(motion.last, self._body, style))
        is_tight = manoeuvre.gap < _TIGHT * style.room and not self._arrival.turns
        reason = Driving.MANOEUVRING() if is_tight else FINE
        if situation.objection.why is Driving.GIVING_WAY:
            reason = situation.objection
            self._descent.excuse()
        return Proposal(limited(style.drive, motion.last, wish, motion.tick), reason=reason)

    def _park(self, situation: Situation, pose: Pose, motion: Motion, style: Style) -> Proposal | None:
        """Come to rest, and take the goal's heading. None if there is no room to."""
        arrival, askew, yaw = self._arrival, askew_of(situation, self.config, pose), situation.goal.yaw
        rest = Proposal(coasted(motion, style), arrived=motion.at_rest)
        if yaw is None or not motion.at_rest or askew <= (0.95 if arrival.turns or style.radius else 0.7):
            return rest
        scene, turn = self._scene(situation, style), wrap(yaw - pose[2])
        short = math.copysign(0.4 * self.config.yaw_goal_tolerance, turn)
        for each in (turn - short, turn - math.copysign(math.tau, turn) + short):
            if arrival.turns < _TURNS and room_to_turn(scene, pose, each) == each:
                self._recovery.drive(scene, pose, [(turning_radius(style) * abs(each), 0.0, each)])
                arrival.turns += 1
                self._descent.gain(pose)
                return Proposal(rest.u)
        arrival.give_up()
        return rest if askew <= 1 else None

    def _rejoin(self, situation: Situation, pose: Pose, motion: Motion, style: Style) -> Proposal:
        """The robot has left its path, and needs another from where it is."""
        if self._recovery.note_attempt(pose, max(style.radius, self._body.outer)) < 0:
            return self._fall_back(situation, pose, motion, style)
        return Proposal(coasted(motion, style), replan=True)

    def _fall_back(self, situation: Situation, pose: Pose, motion: Motion, style: Style) -> Proposal:
        u = braked(motion.drive, motion.last, motion.tick)
        if not motion.at_rest:
            return Proposal(u)
        if trapped := trap(situation, self.config, 0.1):
            return Proposal(u, failure=trapped)
        self._descent.round_time = self._refused = 0.0
        remedy = self._recovery.attempt(situation, self.config, self._scene(situation, style), pose)
        if remedy is Remedy.NONE:
            why = f"its turning radius of {style.radius:.2f} m" if style.radius else "its body"
            where = f"at ({pose[0]:.2f}, {pose[1]:.2f})"
            return Proposal(u, failure=f"{where} the robot cannot get on: there is too little room for {why}")
        reasons: dict[Remedy, Reason] = {Remedy.LOOK: Driving.NOT_SEEN(), Remedy.REPLAN: Driving.BLOCKED()}
        return Proposal(u, reason=reasons.get(remedy, FINE), replan=remedy is Remedy.REPLAN)

    def _stride(self, style: Style) -> float:
        """A slow robot must gain less in a round."""
        return min(STRIDE, 0.2 * style.drive.top[0])

    def _patience(self, style: Style) -> float:
        """How long a round may last: time enough to turn right round, or to steer, and set off."""
        drive = style.drive
        turning = max(math.pi / style.turn_rate, math.sqrt(math.tau / style.turn_accel))
        turning = 2 * drive.top[2] / drive.rate[2] if style.radius else turning
        return min(1.5 + style.lag + turning, 0.6 * self.config.movement_time_allowance)

    def _is_late(self, style: Style) -> bool:
        return self._descent.round_time > self._patience(style) or self._refused > _REFUSED

    def _why_no_progress(self, situation: Situation, held_back: bool) -> str:
        assert situation.motion is not None
        blocked = (held_back or situation.objection) and situation.motion.obeys
        why = "the way is blocked or too tight" if blocked else "it does not move as commanded"
        if self.config.field == "poisson":
            why += ", or it is in a local minimum of the poisson field"
        x, y, _ = situation.view.pose
        return f"no progress for {self._descent.idle_time:.0f} s at ({x:.2f}, {y:.2f}): {why}"

    def _scene(self, situation: Situation, style: Style) -> Scene:
        view, body, line = situation.view, self._body, situation.line
        buckets = sort_into_buckets(view.walls, view.hits, *view.pose[:2], self.horizon + body.outer + 0.5)
        ends, short = situation.line_ends_at_goal, 0.0
        if ends and situation.goal.region is None:
            short = max(0.0, depth_of(situation, self.config) - 0.65 * self.config.xy_goal_tolerance)
        reference = reference_of(line, ends, short, situation.keep_to_line, buckets, body, style)
        tracks = within_reach(view.tracks, body, *view.pose[:2], style.drive.top[0])
        wariness = (_PASSING if situation.passing else 1.0) / (1 + (self._held / _PATIENCE) ** 2)
        yaw = situation.goal.yaw if ends and situation.goal.yaw is not None else math.nan
        return Scene(reference, buckets, tracks, view.seen, body, style, wariness, situation.passing, yaw)


def _would_miss_heading(situation: Situation, config: Config, style: Style) -> bool:
    """A car that cannot turn round well inside the goal, and has no path, needs one for the last bit."""
    if not (style.radius and situation.line_ends_at_goal) or situation.goal.yaw is None:
        return False
    is_near = path_length(situation.line) < 2 * style.radius + 0.1
    return is_near and 4 * turning_radius(style) > depth_of(situation, config)
