"""Which beams end on the robot itself."""

import numpy as np

from ..._geometry.body import Body, distance_from_body
from ..._geometry.plane import Array, Mask
from .surfaces import Labels

OUTLINE = 0.005  # m outside the outline that still counts as the robot
_SCANS = 100
_HABIT = 0.3


class OwnBody:
    """Noise throws a post at the outline's edge out of it, where it would block the robot for ever.

    A surface is a post if all of it hugs the outline and its mean is no further out than noise explains. A
    thin pole looks the same once the robot is upon it, so a beam must also have made a habit of it.
    """

    def __init__(self, body: Body) -> None:
        self._body = body
        self._habit, self._scans = np.empty(0), 0

    def gaps(self, points: Array) -> Array:
        """From the outline to points in the base frame; negative inside."""
        return distance_from_body(self._body, (0.0, 0.0, 0.0), points)

    def beams(self, ranges: Array, labels: Labels, origin: Array, rays: Array, noise: float) -> Mask:
        """``origin`` and the unit ``rays`` (N, 2) are in the base frame."""
        if len(self._habit) != len(ranges):
            self._habit, self._scans = np.zeros(len(ranges)), 0
        self._scans = min(self._scans + 1, _SCANS)
        self._habit *= 1 - 1 / self._scans
        own, band = np.zeros(len(ranges), np.bool_), OUTLINE + 4.5 * noise
        close = np.flatnonzero((labels >= 0) & (ranges < self._body.outer + np.hypot(*origin) + band))
        if len(close):
            gaps, surface = self.gaps(origin + ranges[close, None] * rays[close]), labels[close]
            sizes = np.bincount(labels[labels >= 0])
            hugs = np.bincount(surface, gaps <= band, len(sizes)) == sizes
            out = np.bincount(surface, gaps - OUTLINE, len(sizes))
            self._habit[close] += (hugs & (out <= 3 * noise * np.sqrt(sizes)))[surface] / self._scans
            own[close] = (gaps <= OUTLINE) | ((gaps <= band) & (self._habit[close] > _HABIT))
        return own
