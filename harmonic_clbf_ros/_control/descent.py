"""The one measure of progress: the cost to go, W = −log(1 − V), must keep reaching new lows."""

import math
from collections import Counter

import numpy as np

from .._geometry.plane import Array, Pose, compose, lengths_along
from .base import Situation

STRIDE = 0.08  # m: well above the noise of a pose
_LEAP = 0.3  # m of a correction to the pose, after which the mark is no longer where the robot was
_VISITS = 32  # gains that count in one small square, so that going to and fro between fields comes to an end


class Descent:
    """A round ends when the robot is as low as the mark, a stride down the line from its lowest place so far.

    The mark is a place and not a value, so it holds when the field is solved again.
    """

    def __init__(self) -> None:
        self.idle_time = 0.0  # since the last gain
        self.round_time = 0.0  # the same, or since a controller took over
        self._mark: tuple[float, float] | None = None
        self._visits: Counter[tuple[int, int]] = Counter()

    def pass_time(self, dt: float, pose: Pose, shift: Pose) -> None:
        """Once a tick."""
        self.idle_time += dt
        self.round_time += dt
        if math.dist(compose(shift, pose)[:2], pose[:2]) > _LEAP:
            self._mark = None

    def gain(self, pose: Pose) -> None:
        """The robot has got on."""
        square = round(pose[0] / (2 * STRIDE)), round(pose[1] / (2 * STRIDE))
        self._visits[square] += 1
        self._mark = None
        if self._visits[square] <= _VISITS:
            self.idle_time = self.round_time = 0.0

    def excuse(self) -> None:
        """It gives way, which the trip times. Afterwards it descends from wherever it is."""
        self._mark, self.idle_time, self.round_time = None, 0.0, 0.0

    def accepts(self, situation: Situation, way: Array, end: Pose, stride: float) -> bool:
        """Note how low the robot is. Would a motion that ends at a pose complete the round.

        ``way`` (N, 2) is the look-ahead's reference, which stands in where W has no value.
        """
        pose, line = situation.view.pose, way if situation.cost is None else situation.line
        if self._mark is not None:
            here, mark, there = _costs(situation, way, np.array([pose[:2], self._mark, end[:2]]))
            if here >= mark:
                return bool(there <= mark)
            self.gain(pose)
        x, y = line[min(int(np.searchsorted(lengths_along(line[:40]), stride)), len(line) - 1)].tolist()
        here, mark, there = _costs(situation, way, np.array([pose[:2], (x, y), end[:2]]))
        self._mark = (x, y) if mark < here else pose[:2]
        return bool(there <= min(here, mark))


def _costs(situation: Situation, way: Array, points: Array) -> Array:
    """W at points. Off the field, in the goal, or on a given line, it is what is left of the ``way``."""
    if situation.cost is not None and 0 < min(costs := situation.cost(points)) <= max(costs) < math.inf:
        return costs
    nearest = np.hypot(*(way[:-1, None] - points).T).argmin(axis=1)
    steps = way[nearest + 1] - way[nearest]
    further = ((points - way[nearest]) * steps).sum(axis=1) / (np.hypot(*steps.T) + 1e-12)
    return np.asarray(-lengths_along(way)[nearest] - further)
