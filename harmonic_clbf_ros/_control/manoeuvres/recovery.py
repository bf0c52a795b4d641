"""Getting on where following the way does not: find a manoeuvre, and drive it."""

import math
from enum import Enum, auto

from ..._config import Config
from ..._geometry.plane import Pose
from ..._perception.view import View
from ..._reasons.driving import Driving
from ..._reasons.why import FINE
from ..._robots.drive import Command, braked
from ..base import Proposal, Situation
from ..lookahead.rollout import Scene
from ..lookahead.style import Style
from .impasse import given_up
from .manoeuvre import Manoeuvre
from .parking import depth_of
from .search import Leg
from .small_moves import edge_away, look_round, step_out
from .tight_places import TightPlaces

_LOOKS = 4  # from one place, the last of them all round
_RETRIES = 3  # of a search that fails among a sensor's hits, which may yet go away


class Mode(Enum):
    """What a ground robot's controller is doing."""

    FOLLOW = auto()  # the look-ahead drives
    SEARCH = auto()  # it stands, and searches for a manoeuvre
    MANOEUVRE = auto()  # it drives one


class Recovery:
    """It owns the mode, for one trip."""

    def __init__(self) -> None:
        self.search_ticks = 0  # that the search under way has taken
        self.has_manoeuvred = False  # since it last followed the way
        self.is_edging = False
        self._tight_places = TightPlaces()
        self._manoeuvre: Manoeuvre | None = None
        self._refused = False  # did the gate hold up the last manoeuvre
        self._retries, self._retry_at, self._small_moves = 0, -math.inf, 0
        self._stuck_at: Pose | None = None
        self._looks = 0  # from there

    @property
    def mode(self) -> Mode:
        """The present one."""
        if self._manoeuvre is not None:
            return Mode.MANOEUVRE
        return Mode.SEARCH if self.search_ticks else Mode.FOLLOW

    def follow(self) -> None:
        """The look-ahead has taken over."""
        self.search_ticks, self.has_manoeuvred = 0, False
        self._tight_places.reset()

    def wish(self, view: View, pose: Pose, last: Command, style: Style) -> Command | None:
        """The manoeuvre's next command; None at its end."""
        assert self._manoeuvre is not None
        if view.seen.squares.size:  # with no sensor, all that it was planned round stays with the map
            self._manoeuvre.shift(view.shift)
        return self._manoeuvre.wish(pose, last, style)

    def end_manoeuvre(self, refused: bool) -> None:
        """It is done, or dropped, or the gate has ``refused`` it."""
        self._manoeuvre, self.is_edging, self.has_manoeuvred, self._refused = None, False, True, refused

    def may_search(self, situation: Situation) -> bool:
        """Does the robot stand, and is it time."""
        assert situation.motion is not None
        return situation.view.t >= self._retry_at and situation.motion.at_rest

    def search(
        self, situation: Situation, config: Config, scene: Scene, pose: Pose, parked: bool
    ) -> Proposal:
        """Come to rest, and search. A robot that is ``parked`` lacks only the goal's heading."""
        view, goal, motion, style = situation.view, situation.goal, situation.motion, scene.style
        assert motion is not None
        u = braked(motion.drive, motion.last, motion.tick)
        if not self.may_search(situation):
            return Proposal(u, reason=Driving.BLOCKED() if view.t < self._retry_at else FINE)
        if self._stuck_at is None or math.dist(self._stuck_at[:2], pose[:2]) > scene.body.outer:
            self._stuck_at, self._looks, self._small_moves = pose, 0, 0
        if situation.held_by_unknown and not self.search_ticks and not parked and self._looks < _LOOKS:
            self._looks += 1
            if turns := look_round(scene, pose, self._looks == _LOOKS):
                self._manoeuvre = Manoeuvre(turns)
                return Proposal(u, reason=Driving.NOT_SEEN(), manoeuvring=True)
        reference = scene.reference
        near = reference.ends and (len(reference.points) - 1) * reference.spacing < 2.5 * style.radius + 0.4
        yaw = goal.yaw if goal.yaw is not None and (parked or (near and style.radius)) else math.nan
        x, y = situation.line[-1].tolist()
        slack = max(depth_of(situation, config), 0.01) if reference.ends else -1.0
        if parked:  # it may turn where it is
            x, y, slack = (goal.x, goal.y, config.xy_goal_tolerance) if goal.region is None else (x, y, slack)
            slack = max(slack, (math.dist(pose[:2], (x, y)) + 1e-6) / 0.6 * (self.search_ticks == 0))
        legs = self._tight_places.advance(scene, pose, (x, y, yaw), slack, config)
        self.search_ticks += 1
        if legs is None:
            return Proposal(u, reason=Driving.MANOEUVRING(), manoeuvring=True)
        self.search_ticks = 0
        if legs := legs if parked else self._or_small_move(legs, scene, pose):
            self._manoeuvre, self._retries = Manoeuvre(legs), 0
            return Proposal(u, manoeuvring=True)
        if len(view.obstacles) + len(view.tracks) and self._retries < _RETRIES:
            self._retries += 1
            self._retry_at = view.t + min(config.movement_time_allowance, 10.0) / 10
            return Proposal(u, reason=Driving.BLOCKED())
        return given_up(situation, config, scene, pose, u, not math.isnan(yaw))._replace(
            unseen=self._tight_places.lacks_view
        )

    def _or_small_move(self, legs: list[Leg], scene: Scene, pose: Pose) -> list[Leg]:
        """What the search has found, unless the gate has refused the like, or it has found nothing."""
        if self._small_moves < _RETRIES and (self._refused or not legs):
            step = step_out(scene, pose) if self._refused else []
            edging = [] if step or legs else edge_away(scene, pose)
            self._small_moves, self.is_edging = self._small_moves + bool(step or edging), bool(edging)
            return step or edging or legs
        return legs
