"""The robot's own estimate of its pose in the map, and how far it and the given pose can each be trusted.

The estimate is carried on by odometry and scans, and corrected by the map's walls. Its spread S, a matrix of
standard deviations, grows with the way and shrinks in the directions that walls hold. The given pose has been
seen to be off by σ. The robot goes by

    own + S² (S² + σ²)⁻¹ (given − own).

So an exact or a good localiser leads wherever the walls say nothing, and one that has drifted or leapt does
not.
"""

import math

import numpy as np

from ..._geometry.plane import ORIGIN, Array, Pose, compose, invert
from .matching import offset, rotation, shifted
from .scan_odometry import Step

_ODOMETRY, _SCANS = 0.05, 0.01  # the share of the way by which each may stray
_MATCHED, _UNMATCHED, _WIDEST = 0.004, 0.1, 3.0  # m: the spread after a match, before the first, and at most
_FORGIVING = 3.0  # s in which the given pose makes up for an error


class Estimate:
    """Poses are in the map, and ``here`` is the robot in the local frame. A turn counts at `LEVER`."""

    def __init__(self) -> None:
        self.given_error = 0.0  # σ
        self._frame = ORIGIN  # the local frame in the map
        self._spread, self._holds = _UNMATCHED * np.eye(3), np.zeros((3, 3))

    @property
    def spread(self) -> float:
        """In its worst direction."""
        return float(self._spread.diagonal().max())

    def own(self, here: Pose) -> Pose:
        """With no regard to the given pose."""
        return compose(self._frame, here)

    def believed(self, here: Pose, given: Pose) -> Pose:
        """The pose to go by."""
        if self.given_error == 0:
            return given
        own, variance = self.own(here), self._spread @ self._spread
        gain = np.linalg.solve(variance + self.given_error**2 * np.eye(3), variance)
        return shifted(own, gain @ offset(given, own))

    def restart(self, here: Pose, pose: Pose, given: Pose) -> None:
        """Begin again from a pose."""
        self._frame, self._spread, self._holds = (
            compose(pose, invert(here)),
            _UNMATCHED * np.eye(3),
            np.zeros((3, 3)),
        )
        self.given_error = float(np.linalg.norm(offset(given, pose)))

    def advance(self, step: Step) -> None:
        """The robot has moved."""
        turned = rotation(self._frame[2])
        self._spread += step.way * (
            _ODOMETRY * np.eye(3) - (_ODOMETRY - _SCANS) * turned @ step.holds @ turned.T
        )
        self.widen(0.0)

    def widen(self, by: float) -> None:
        """There is other cause for doubt."""
        self._spread += by * np.eye(3)
        self._spread *= min(1.0, _WIDEST / self.spread)

    def correct(self, here: Pose, found: Pose, holds: Array, given: Pose, dt: float) -> None:
        """The walls put the robot at ``found``, in the directions that they hold, if any."""
        step, free = holds @ offset(found, self.own(here)), np.eye(3) - holds
        step *= min(1.0, 0.3 + np.abs(step).max() / 0.05)  # what is small is mostly noise
        self._frame = compose(shifted(self.own(here), step), invert(here))
        self._spread, self._holds = free @ self._spread @ free + _MATCHED * holds, holds
        self.given_error *= math.exp(-dt * max(0.0, holds.trace() - 2) / _FORGIVING)
        self.judge_given(here, given)

    def judge_given(self, here: Pose, given: Pose, leapt: bool = False) -> None:
        """It is off by as much as the newest match shows; or, if it has ``leapt``, by all of that."""
        off = offset(given, self.own(here))
        shown, whole = np.linalg.norm([self._holds @ off, off], axis=1).tolist()
        self.given_error = whole if leapt else min(max(self.given_error, shown), whole + _UNMATCHED)

    def guess(self, here: Pose, number: int) -> Pose:
        """One of a sequence of poses that fills the space where the robot may be, evenly."""
        shares = (0.5 + number * np.array([0.8191725, 0.6710436, 0.5497005])) % 1.0
        return shifted(self.own(here), self._spread @ (4.0 * shares - 2.0))
