"""The three frames, and what keeps them in place.

The steady frame follows the given pose without its noise and jumps. The local frame is the steady one,
corrected by matching scans to one another; hits, tracks and seen space are kept in it. The map's frame is
reached by aligning scans to the walls. A jump of the given pose can move only that last link.
"""

from .._geometry.grid import Grid
from .._geometry.plane import ORIGIN, Array, Pose, compose, invert
from .alignment import MapAlignment, ScanOdometry, within_bound
from .frames import less, moved
from .steady_pose import Fix, SteadyPose
from .sweep import Sweep

_ALIGNED_FOR = 1.0  # s after an alignment, in which a jump of the given pose is not followed
_PERIOD, _STEADY_PERIOD = 0.17, 0.37  # s between matches
_STEADY = 0.003  # m and rad by which a match may move the pose and count as having found nothing
_SAME_PLACE = 0.4  # the share of a scan that matches an earlier one if the robot has not been carried off


class Placement:
    """``frame`` is the same object until it changes."""

    def __init__(self) -> None:
        self.steady, self.alignment = SteadyPose(), MapAlignment()
        self.drift = ORIGIN  # the steady frame in the local one
        self.frame = ORIGIN  # the local frame in the map
        self.relocalised = False  # since the last match
        self._period = _PERIOD

    def here(self) -> Pose:
        """The robot in the local frame, at the newest tick."""
        return compose(self.drift, self.steady.fixes[-1].steady)

    def follow_jump(self, fix: Fix) -> bool:
        """Go with the given pose, unless the map's walls know better. Was it too far for any correction."""
        here = self.here()
        stretch = self.alignment.stretch(fix.t) if within_bound(fix.surprise, ORIGIN) else 1.0
        far = not within_bound(compose(self.frame, here), fix.smooth, stretch)
        if far or fix.t - self.alignment.aligned_at > _ALIGNED_FOR:
            self.frame = compose(fix.smooth, invert(here))
        self.relocalised |= far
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
    ) -> tuple[Pose, bool]:
        """Correct both links by a sweep's facets, made where the robot was ``given`` to be.

        Returns the step by which the sweep must move, and whether the robot itself has been carried off.
        """
        base = earlier.refine(sweep.t, facets, sweep.base, self.steady.doubt(earlier.matched_at, newest))
        step, pose = compose(base, invert(sweep.base)), compose(self.frame, base)
        if base is not sweep.base:
            self.drift, facets = compose(step, self.drift), moved(step, facets)
        strayed = not within_bound(pose, given, 1.2 * self.alignment.stretch(sweep.t))
        leapt, self.relocalised = self.relocalised or strayed, False
        pose = self.alignment.align(sweep.t, facets, base, pose, given, grid, least)
        steady = max(map(abs, (*less(base, sweep.base), *less(pose, compose(self.frame, base))))) < _STEADY
        self.frame, self._period = compose(pose, invert(base)), _STEADY_PERIOD if steady else _PERIOD
        return step, leapt and earlier.share < _SAME_PLACE

    def is_due(self, t: float, newest: Fix, earlier: ScanOdometry) -> bool:
        """Every scan is matched while the pose is in doubt, and ever fewer as it proves right."""
        doubt = max(self.steady.doubt(earlier.matched_at, newest))
        return t - earlier.matched_at > self._period or doubt > 0
