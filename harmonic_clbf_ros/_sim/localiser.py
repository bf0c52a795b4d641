"""Where a simulated robot believes that it is: odometry that drifts, and a localiser that is off."""

import math

import numpy as np

from .._files.faults import Imperfections
from .._geometry.plane import Array, Pose, between, compose

_KEPT = 0.6  # the share of the localiser's error that carries over into the next
_SPREAD = 0.6  # the deviation of each part of that error, as a share of its bound


class SimulatedLocaliser:
    """`odometry` never jumps. `pose` is the localiser's; or the odometry, where there is no localiser.

    As with AMCL, the error changes only while the robot moves. With ``pose_jumps``, odometry carries the
    pose from one correction to the next.
    """

    def __init__(self, start: Pose, faults: Imperfections, rng: np.random.Generator) -> None:
        self._faults, self._rng = faults, rng
        # Shares of the distance and of the turn, and the radians by which it veers in a metre.
        self._drift = (faults.odometry_drift * rng.uniform(-1.0, 1.0, 3)).tolist()
        self._error = self._after(np.zeros(3), kept=0.0)
        self._next_error = self._after(self._error, _KEPT)
        self._moved = 0.0  # s since `_error` was that of the pose
        self.odometry, self.pose = start, _off(start, self._error)

    def follow(self, before: Pose, after: Pose, dt: float) -> None:
        """The robot has truly moved between these poses."""
        faults = self._faults
        if before == after:
            return
        if not faults.has_pose_faults:
            self.odometry = self.pose = after
            return
        (x, y, turn), (longer, wider, veer) = between(before, after), self._drift
        step = x * (1 + longer), y * (1 + longer), turn * (1 + wider) + veer * x
        self.odometry = compose(self.odometry, step)
        self.pose = compose(self.pose, step) if faults.odometry_drift or faults.has_localiser else after
        if not faults.has_localiser:
            return
        self._moved += dt
        if self._moved >= faults.pose_period - 1e-9:
            self._moved, self._error = 0.0, self._next_error
            self._next_error = self._after(self._error, _KEPT)
        if not (faults.pose_jumps and self._moved):
            share = self._moved / faults.pose_period
            self.pose = _off(after, self._error + share * (self._next_error - self._error))

    def place(self, pose: Pose) -> None:
        """The robot has been put down here. Perfect odometry knows that; other odometry does not."""
        self.pose = _off(pose, self._error)
        if not self._faults.has_pose_faults:
            self.odometry = pose

    def _after(self, error: Array, kept: float) -> Array:
        """The next of a random walk that keeps within the bounds."""
        reach, turn = self._faults.pose_error, self._faults.heading_error
        fresh = _SPREAD * self._rng.standard_normal(3) * (reach, reach, turn)
        x, y, yaw = kept * error + math.sqrt(1 - kept**2) * fresh
        shrink = reach / max(reach, math.hypot(x, y), 1e-300)
        return np.array([shrink * x, shrink * y, min(max(yaw, -turn), turn)])


def _off(pose: Pose, error: Array) -> Pose:
    x, y, yaw = (error + pose).tolist()
    return x, y, yaw
