"""Matching each scan to an earlier one, which keeps the local frame rigid."""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.grid import Grid
from ..._geometry.plane import ORIGIN, Array, Pose, between
from ..frames import less
from .calibration import Calibration
from .matching import LEAST_FACETS, LEVER, Target, held, in_base_frame, match, offset, rotation, shifted

_LEAST_SHARE = 0.25  # of the facets, that must match
_SAME_PLACE = 0.4  # the share that does if the robot has not been carried off
_FACET_NOISE = 0.02  # m
_KEYFRAME = (0.3, 0.3, 2.0)  # m, rad and s after which the reference is renewed
_NO_CELLS = Grid([[0]], 1.0).cells


class Step(NamedTuple):
    """From one matched scan to the next."""

    pose: Pose  # where it ends
    way: float  # m, with a turn counted at `LEVER`
    holds: Array  # the projection onto the motions that the scans have checked
    broken: bool  # has the scene changed altogether


class ScanOdometry:
    """Of one laser. It undoes slip and small jumps, and teaches the calibration."""

    def __init__(self) -> None:
        self.matched_at = -math.inf
        self._share = 0.0  # of the last scan that matched
        self._reference = np.empty((0, 4))
        self._taken: tuple[float, Pose] = (-math.inf, ORIGIN)
        self._last: Pose | None = None

    def refine(
        self, t: float, facets: Array, pose: Pose, noise: tuple[float, float], calibration: Calibration
    ) -> Step:
        """A better ``pose``, whose own error since the last match is ``noise`` and a share of the motion."""
        moved, self._last = between(self._last or pose, pose), pose
        self.matched_at, self._share = t, 0.0
        far, turn, (slide, swing) = math.hypot(*moved[:2]), abs(moved[2]), calibration.doubt
        unmatched = Step(pose, far + LEVER * turn, np.zeros((3, 3)), len(self._reference) >= 2 * LEAST_FACETS)
        if min(len(self._reference), len(facets)) < LEAST_FACETS:
            return unmatched
        shift = 0.0005 + noise[0] + 0.1 * far + slide * turn
        doubt = np.array([shift, shift, LEVER * (0.0003 + noise[1] + swing * turn + 0.03 * far)])
        widest = min(max(3 * doubt.max(), _FACET_NOISE), 0.15)
        scales = np.array([widest, 0.5 * (widest + _FACET_NOISE), _FACET_NOISE, _FACET_NOISE])
        facets = in_base_frame(facets, pose)
        found, normal, score = match(facets, pose, Target(self._reference, _NO_CELLS, 0, 1.0, 0.0), scales)
        self._share = score / min(len(facets), len(self._reference))
        if score < LEAST_FACETS or self._share < _LEAST_SHARE:
            return unmatched
        holds = held(normal, score, float(np.median(np.hypot(facets[:, 0], facets[:, 1]))))
        information = holds @ normal[:3, :3] / _FACET_NOISE**2
        taken = np.linalg.solve(information + np.diag(doubt**-2), information)
        self._last = shifted(pose, taken @ offset(found, pose))
        if unmatched.way > _FACET_NOISE:
            axes = rotation(pose[2] - moved[2] / 2)
            x, y, yaw = (axes.T @ holds @ offset(found, pose)).tolist()
            weights = (
                np.diag(axes.T @ holds @ axes) * _FACET_NOISE**2 / (_FACET_NOISE**2 + 25 * max(noise) ** 2)
            )
            calibration.learn(moved, (x, y, yaw / LEVER), weights)
        return Step(self._last, unmatched.way, holds, self._share < _SAME_PLACE)

    def may_have_strayed(self, pose: Pose, calibration: Calibration) -> bool:
        """Has the robot turned since the last match, while it is not known how truly it does."""
        return self._last is not None and abs(less(pose, self._last)[2]) * calibration.unknown > 0.01

    def remember(self, t: float, still: Array, pose: Pose) -> None:
        """Offer a scan's still facets as the next reference."""
        dx, dy, turn = less(pose, self._taken[1])
        stale = (
            math.hypot(dx, dy) > _KEYFRAME[0] or abs(turn) > _KEYFRAME[1] or t - self._taken[0] > _KEYFRAME[2]
        )
        if stale or self._share < 0.5 or len(still) > 1.5 * len(self._reference):
            self._reference, self._taken = np.ascontiguousarray(still), (t, pose)
