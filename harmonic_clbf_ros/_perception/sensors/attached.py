"""Whose is a hit? What stays put in the world is an obstacle. What goes along is the robot, or dirt.

Until motion has told, a surface is the robot's only if it lies inside the outline. Anything else is an
obstacle, however close.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.body import Body, distance_from_body
from ..._geometry.plane import ORIGIN, Mask, Pose, between, compose
from .polar import Fan, ends, in_empty_space
from .surfaces import Labels

OUTLINE = 0.005  # m outside the outline, where a thing that touches it is taken to be
_NEAR = 0.5  # m from the circumscribed circle, within which a thing may be on the robot
_SLENDER = 0.08  # m: the widest post. Of anything wider the face must be further inside, by _DEEP
_DEEP = 0.02
_TELLING = (0.15, 0.5, 4)  # m or rad of motion, and scans, after which a still thing has moved in the scan


class Owned(NamedTuple):
    """Beams by what they end on."""

    inside: Mask  # the robot, inside its outline
    outside: Mask  # something outside the outline that goes along, such as dirt on the window
    touching: Mask  # something else, at the outline


class _Anchor(NamedTuple):
    """The scan that later ones are compared with. ``put`` are the beams whose ranges have not changed."""

    base: Pose
    fan: Fan
    put: Mask
    scans: int


class Attached:
    """Learns which beams of one laser end on something that goes along with it."""

    def __init__(self) -> None:
        self._mean = self._told = np.empty(0)  # each beam's steady range, and the one at which it goes along
        self._anchor: _Anchor | None = None

    def sort(self, body: Body, base: Pose, fan: Fan, labels: Labels, noise: float) -> Owned:
        """``fan`` is in the frame of the base, which is at ``base`` in a frame that does not jump."""
        ranges, none, same = fan.empty, np.zeros(len(labels), np.bool_), 0.01 + 4 * noise
        if len(self._mean) != len(ranges):
            self._mean, self._told, self._anchor = ranges.copy(), np.full(len(ranges), math.nan), None
        near = (labels >= 0) & (ranges < body.outer + math.hypot(fan.x, fan.y) + _NEAR)
        if not near.any():
            self._anchor = None
            return Owned(none, none, none)
        change = ranges - self._mean
        self._mean += np.where(np.abs(change) <= same, 0.2, 1.0) * change
        gaps, mean_gaps = np.full((2, len(ranges)), math.inf)
        for into, lengths in ((gaps, ranges), (mean_gaps, self._mean)):
            into[near] = distance_from_body(body, ORIGIN, ends(fan, lengths, near))
        hugs = gaps <= OUTLINE + 4.5 * noise
        self._watch(base, fan, labels, near, hugs, same, noise)
        goes_along = near & (np.abs(ranges - self._told) <= same)
        if not hugs.any():
            return Owned(none, goes_along, none)
        surface, sizes = labels[hugs], np.bincount(labels[labels >= 0])
        count = np.bincount(surface, minlength=len(sizes))[surface]
        depth = -np.bincount(surface, mean_gaps[hugs])[surface] / count
        slender = (count == sizes[surface]) & (count * fan.step * ranges[hugs] <= _SLENDER)
        inside = (gaps < -_DEEP - 4.5 * noise) | (goes_along & hugs)
        inside[hugs] |= depth > np.where(slender, 0.0, _DEEP)
        return Owned(inside, goes_along & ~inside, (gaps <= OUTLINE) & ~inside)

    def _watch(
        self, base: Pose, fan: Fan, labels: Labels, near: Mask, hugs: Mask, same: float, noise: float
    ) -> None:
        """A surface goes along if its ranges stay as they are, and it enters or leaves space seen empty."""
        now, anchor = Fan(*compose(base, fan[:3]), *fan[3:5], fan.empty.copy()), self._anchor
        if anchor is None:
            self._anchor = _Anchor(base, now, np.ones(len(labels), np.bool_), 0)
            return
        put = anchor.put & (np.abs(fan.empty - anchor.fan.empty) <= 1.5 * same)
        self._anchor, (x, y, turn) = (
            anchor._replace(put=put, scans=anchor.scans + 1),
            between(anchor.base, base),
        )
        if anchor.scans < _TELLING[2] or (math.hypot(x, y) < _TELLING[0] and abs(turn) < _TELLING[1]):
            return
        self._anchor, others = None, (labels >= 0) & ~near
        if others.any() and put[others].mean() > 0.9:  # the whole world goes along, so the wheels only spin
            return
        steady, surface, sizes = put & near, labels[put & near], np.bincount(labels[labels >= 0])
        then, since = ends(anchor.fan, anchor.fan.empty, steady), ends(now, now.empty, steady)
        moved = in_empty_space(now, then, noise) | in_empty_space(anchor.fan, since, noise)
        whole = np.bincount(surface, minlength=len(sizes)) >= 0.8 * sizes
        told = near & (whole & (np.bincount(surface, moved, len(sizes)) >= 0.5 * sizes))[labels]
        told &= hugs | (abs(turn) > _TELLING[1] / 2)  # a glint on glass goes along too, but does not turn
        self._told = np.where(
            told, self._mean, np.where(np.abs(fan.empty - self._told) <= same, self._told, math.nan)
        )
