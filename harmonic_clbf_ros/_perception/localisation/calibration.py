"""How the robot truly moves when its odometry says that it has: learnt by matching scans to one another."""

import math

import numpy as np

from ..._geometry.plane import Array, Pose

_PRIOR = 0.002  # m² and rad² of evidence that odometry is right
_MEMORY = 10.0  # m and rad of motion
_UNKNOWN, _LEAST = (0.15, 0.35), (0.05, 0.1)  # m and rad of error for each radian: at first, and at best
_MOST = 0.6  # of the motion, that a correction may be


class Calibration:
    """A step (x, y, θ) is off by a linear function of x and θ, which is fitted by least squares.

    That covers worn wheels, a base that veers, and a skid-steer base that turns more or less than its wheels
    say and slides sideways as it does.
    """

    def __init__(self) -> None:
        self._normal, self._sums = np.zeros((3, 2, 2)), np.zeros((3, 2))  # for each of x, y and θ
        self._errors = [[0.0, 0.0]] * 3
        self.unknown = 1.0  # falls as turns are checked

    @property
    def doubt(self) -> tuple[float, float]:
        """By how many metres and radians a corrected step may still be wrong, for each radian of it."""
        shift, turn = (
            least + self.unknown * (most - least) for most, least in zip(_UNKNOWN, _LEAST, strict=True)
        )
        return shift, turn

    @property
    def turns_wrongly(self) -> bool:
        """Are odometry's turns wrong beyond doubt. No localiser's are, so the given pose then has none."""
        return abs(self._errors[2][1]) > self.doubt[1]

    @property
    def is_settled(self) -> bool:
        """Have enough turns been checked for `turns_wrongly` to have shown."""
        return self.unknown < 0.2

    def corrected(self, step: Pose) -> Pose:
        """A step of odometry, as it truly was."""
        (a, b), (c, d), (e, f), (x, y, turn) = *self._errors, step
        return x + a * x + b * turn, y + c * x + d * turn, turn + e * x + f * turn

    def learn(self, step: Pose, error: Pose, weights: Array) -> None:
        """A corrected ``step`` has proved to be off by an ``error``, in each part as surely as its weight."""
        errors, moved = np.array(self._errors), np.array([step[0], step[2]])
        said = np.linalg.solve(np.eye(2) + errors[::2], moved)
        keep = np.exp(-weights * math.hypot(*said) / _MEMORY)
        self._normal = keep[:, None, None] * self._normal + weights[:, None, None] * np.outer(said, said)
        self._sums = keep[:, None] * self._sums + np.outer(weights * (errors @ said + error), said)
        found = np.linalg.solve(self._normal + _PRIOR * np.eye(2), self._sums[..., None])[..., 0]
        found[1, 0] = 0.0  # a heading that is off for a while looks like that, and must not pass for a slide
        self._errors = found.clip(-_MOST, _MOST).tolist()
        self.unknown = 10 * _PRIOR / (10 * _PRIOR + float(self._normal[1:, 1, 1].min()))
