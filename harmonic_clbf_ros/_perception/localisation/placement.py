"""The three frames, and what keeps them in place.

The steady frame follows the given pose without its noise and jumps. The local frame is the steady one,
corrected by matching scans to one another; hits, tracks and seen space are kept in it. The map's frame is
reached by aligning scans to the walls. A jump of the given pose can move only that last link.
"""

import math

from ..._geometry.grid import Grid
from ..._geometry.plane import ORIGIN, Array, Pose, compose, invert
from ..frames import less, moved
from ..sensors.sweep import Sweep
from .alignment import MOST_SHIFT, MapAlignment, ScanOdometry, within_bound
from .steady_pose import Fix, SteadyPose

_ALIGNED_FOR = 1.0  # s after an alignment, in which a jump of the given pose is not followed
_PERIOD, _STEADY_PERIOD = 0.17, 0.37  # s between matches
_STEADY = 0.003  # m and rad by which a match may move the pose and count as having found nothing
_HOP = 1.5  # times the bound on a correction: a longer jump away from the belief is a new localisation
_SAME_PLACE = 0.4  # the share of a scan that matches an earlier one if the robot has not been carried off


class Placement:
    """``frame`` is the same object until it changes."""

    def __init__(self) -> None:
        self.steady, self.alignment = SteadyPose(), MapAlignment()
        self.drift = ORIGIN  # the steady frame in the local one
        self.frame = ORIGIN  # the local frame in the map
        self.relocalised = False  # since the last match
        self.refuted = False  # the given pose has left one that fitted the map, and has not fitted since
        self._unconfirmed = False  # the same, but kept through a further leap, and when the robot is carried
        self._period = _PERIOD

    def here(self) -> Pose:
        """The robot in the local frame, at the newest tick."""
        return compose(self.drift, self.steady.fixes[-1].steady)

    def follow_jump(self, fix: Fix) -> bool:
        """Go with the given pose, unless the map's walls know better. Was it too far for any correction."""
        here = self.here()
        believed, before = compose(self.frame, here), compose(fix.smooth, invert(fix.surprise))
        returns = math.dist(believed[:2], fix.smooth[:2]) < math.dist(believed[:2], before[:2]) - MOST_SHIFT
        wanders = returns or within_bound(fix.surprise, ORIGIN, _HOP)
        far = not within_bound(believed, fix.smooth, self.alignment.stretch(fix.t) if wanders else 1.0)
        if far or fix.t - self.alignment.aligned_at > _ALIGNED_FOR:
            self.frame = compose(fix.smooth, invert(here))
        if far:
            self._leap(fix.t, self.refuted and wanders)
        return far

    def match(
        self,
        sweep: Sweep,
        facets: Array,
        given: Pose,
        newest: Fix,
        earlier: ScanOdometry,
        grid: Grid | None,
        least: int,
    ) -> tuple[Pose, bool, bool]:
        """Correct both links by a sweep's facets, made where the robot was ``given`` to be.

        Returns the step by which the sweep must move, whether the pose has leapt too far for any correction,
        and whether the robot itself has been carried off.
        """
        base = earlier.refine(sweep.t, facets, sweep.base, self.steady.doubt(earlier.matched_at, newest))
        step, pose = compose(base, invert(sweep.base)), compose(self.frame, base)
        if base is not sweep.base:
            self.drift, facets = compose(step, self.drift), moved(step, facets)
        if not within_bound(pose, given, self.alignment.stretch(sweep.t)):
            pose = given
            self._leap(sweep.t, self.refuted)
        leapt, self.relocalised = self.relocalised, False
        pose = self.alignment.align(sweep.t, facets, base, pose, given, grid, least)
        carried = leapt and earlier.share < _SAME_PLACE
        self.refuted &= not carried
        steady = max(map(abs, (*less(base, sweep.base), *less(pose, compose(self.frame, base))))) < _STEADY
        self.frame, self._period = compose(pose, invert(base)), _STEADY_PERIOD if steady else _PERIOD
        return step, leapt, carried

    def judge(self, t: float, agrees: bool, leapt: bool) -> None:
        """Go by whether a scan ``agrees`` with the map. A match alone would not do: any room has walls."""
        if agrees and self.alignment.is_held(t):
            self.trust()
        elif leapt and not agrees:
            self.refuted |= self._unconfirmed

    def trust(self) -> None:
        """Forget that the pose has left a fit."""
        self.refuted = self._unconfirmed = False

    def is_due(self, t: float, newest: Fix, earlier: ScanOdometry) -> bool:
        """Every scan is matched while the pose is in doubt, and ever fewer as it proves right."""
        doubt = max(self.steady.doubt(earlier.matched_at, newest))
        return t - earlier.matched_at > self._period or doubt > 0

    def _leap(self, t: float, still_refuted: bool) -> None:
        """The belief has gone to a given pose that was too far off for any correction."""
        self.relocalised, self.refuted = True, still_refuted or self.alignment.is_held(t)
        self._unconfirmed |= self.refuted
        self.alignment.aligned_at = -math.inf
