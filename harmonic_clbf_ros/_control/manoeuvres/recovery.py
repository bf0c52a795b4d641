"""What a robot does where the look-ahead cannot lower V: it stops, and gets a path that it drives exactly."""

import math
from concurrent.futures import Future
from enum import Enum, auto
from functools import partial

import numpy as np

from ..._config import Config
from ..._geometry.plane import ORIGIN, Pose, compose, invert, path_length
from ..._poses.ground import NO_COSTS, Ground
from ..._poses.path import Path, path_of
from ..._poses.planning import find_path
from ..._poses.search import SLACK, Task
from ..._poses.vehicle import Vehicle, vehicle_of
from ..._robots.drive import Twist
from ..arrival import depth_of
from ..base import Situation
from ..lookahead.reference import ALONG_X, ALONG_Y, X, Y
from ..lookahead.rollout import Scene
from .creep import creep
from .looking import look_round, step_out
from .manoeuvre import Manoeuvre

_LOOKS = 4  # from one place, the last of them all round
_MOST_ATTEMPTS = 8  # from one place


class Remedy(Enum):
    """What `Recovery.attempt` has come to."""

    LOOK = auto()  # there is a manoeuvre, which will show more
    MOVE = auto()  # there is one, or the worker is searching for it
    REPLAN = auto()  # the route itself must change
    NONE = auto()


class Recovery:
    """It owns the manoeuvres that the controller makes for itself, for one trip."""

    def __init__(self) -> None:
        self.manoeuvre: Manoeuvre | None = None
        self._search: Future[Path | None] | None = None
        self._shift = ORIGIN  # of the believed pose since the manoeuvre was planned
        self._failed = False  # has the last attempt come to nothing
        self._places: list[Pose] = []  # of the attempts so far
        self._looks: list[Pose] = []

    @property
    def is_searching(self) -> bool:
        """Is the worker still at it."""
        return self._search is not None

    def update(self, situation: Situation, pose: Pose) -> Pose:
        """Once a tick. Returns the pose in the manoeuvre's frame, which moves with the hits."""
        if self._search is not None and self._search.done():
            path, self._search = self._search.result(), None
            self.manoeuvre, self._failed = path and Manoeuvre(path), path is None
        if self.manoeuvre is None or not situation.view.seen.squares.size:
            self._shift = ORIGIN
            return pose
        self._shift = compose(situation.view.shift, self._shift)
        return compose(invert(self._shift), pose)

    def drive(self, scene: Scene, pose: Pose, twists: list[Twist]) -> None:
        """Begin a manoeuvre."""
        self.manoeuvre = Manoeuvre(path_of(pose, np.array(twists), scene.buckets, scene.body))

    def end(self, failed: bool) -> None:
        """The manoeuvre is over, or dropped."""
        self.manoeuvre, self._search, self._failed = None, None, failed

    def forgive(self) -> None:
        """Someone was in the way, so the attempts so far say nothing of the place."""
        self._places.clear()

    def note_attempt(self, pose: Pose, size: float) -> int:
        """How many came before it, near here; -1 if too many."""
        before = _count_near(self._places, pose, 0.3 + 0.5 * size)
        self._places = [*self._places[-100:], pose]
        return before if before < _MOST_ATTEMPTS else -1

    def attempt(self, situation: Situation, config: Config, scene: Scene, pose: Pose) -> Remedy:
        """For a robot at rest."""
        assert situation.motion is not None and situation.in_worker is not None
        looks = _count_near(self._looks, pose, scene.body.outer)
        if situation.held_by_unknown and looks < _LOOKS and not self._failed:
            self._looks = [*self._looks[-100:], pose]
            if twists := look_round(scene, pose, looks + 1 == _LOOKS):
                self.drive(scene, pose, twists)
                return Remedy.LOOK
        vehicle = vehicle_of(config, *situation.motion.turning)
        before, failed, self._failed = self.note_attempt(pose, vehicle.size), self._failed, False
        if before < 0:
            return Remedy.NONE
        if situation.held_by_unknown and (failed or before % 2) and (twists := step_out(scene, pose)):
            self.drive(scene, pose, twists)
            return Remedy.LOOK
        if (failed and before) or situation.manoeuvre is not None:
            return Remedy.REPLAN
        if vehicle.radius or len(scene.body.corners):
            ground = Ground(scene.buckets, NO_COSTS, 1.0, scene.seen, pose)
            task = _task(situation, config, scene, (2.5 + before) * vehicle.size)
            self._search = situation.in_worker(partial(_searched, ground, vehicle, task))
        elif twists := creep(situation, scene, pose):
            self.drive(scene, pose, twists)
        else:
            return Remedy.REPLAN
        return Remedy.MOVE


def _count_near(places: list[Pose], pose: Pose, reach: float) -> int:
    return sum(math.dist(place[:2], pose[:2]) <= reach for place in places)


def _task(situation: Situation, config: Config, scene: Scene, length: float) -> Task:
    """To get onto the line ``length`` further on, facing along it; or into the goal, if that is in reach."""
    reference, yaw = scene.reference, situation.goal.yaw
    if reference.ends and path_length(situation.line) < 2 * length:
        x, y = situation.line[-1].tolist()
        slack = max(SLACK * depth_of(situation, config), 0.01)
        return Task((x, y, math.nan if yaw is None else yaw), slack, SLACK * config.yaw_goal_tolerance)
    point = reference.points[min(math.ceil(length / reference.spacing), len(reference.points) - 1)].tolist()
    return Task((point[X], point[Y], math.atan2(point[ALONG_Y], point[ALONG_X])), 0.1 * length, 0.4)


def _searched(ground: Ground, vehicle: Vehicle, task: Task) -> Path | None:
    return find_path(ground, vehicle, task, math.dist(ground.start[:2], task.goal[:2]))
