"""Where only one fits at a time, one of two must wait at the side. Robots settle that with no messages.

Whoever is clearly nearer to the narrow place goes first. In a tie, so does the one that heads for the east of
the map: two that meet head-on always differ in that. If they meet all the same, the other gives way sooner.
"""

import math
from collections import deque
from functools import cache, partial

import numpy as np

from ..._geometry.body import Body
from ..._geometry.buckets import Buckets, either_side, sort_into_buckets
from ..._geometry.neighbours import near
from ..._geometry.plane import NO_POINTS, Array, evenly, lengths_along
from ..._geometry.surroundings import nearby
from ..._perception.view import RADIUS, VX, VY, View
from .lanes import CROWD, REACH, rooms_beside

_EAST = (math.cos(0.4), math.sin(0.4))  # askew, since corridors tend to run along the axes
# The pairs are without, and with, the right of way.
_LEAD = (-0.9, 1.3)  # m by which the other must be nearer for it to give way
_PATIENCE = (0.8, 3.5)  # s of a standoff before it gives way
_LONGEST_WAIT = (6.0, 3.0)  # s at the side while nothing moves
_HIDDEN = 2.5  # s for which it waits for one who has gone out of sight
_LONGEST_IN_ALL = 20.0  # s, however many come through
_HEMMED_IN = 1.3  # m from something still, beyond which the look-ahead finds its own way round a rival
_SPARE = 0.1  # m that two need beyond their widths
_CRUMB = 0.15  # m between the points of the trail


class RightOfWay:
    """It serves one trip."""

    def __init__(self) -> None:
        self._trail: deque[tuple[float, float]] = deque(maxlen=130)
        self._standing: tuple[float, tuple[float, float]] | None = None  # since when, and where
        self._aside: Array | None = None  # the way to the side
        self._contested, self._first, self._by_map = NO_POINTS, False, False
        self._until = self._not_before = self._last_seen = self._at_latest = -math.inf

    def way_aside(self, view: View, body: Body, line: Array, held_up: bool) -> Array | None:
        """The line to a place at the side, for as long as the robot should wait there."""
        place = view.pose[:2]
        if self._aside is not None:
            return self._go_on_waiting(view, self._aside)
        if not self._trail or math.dist(self._trail[-1], place) > _CRUMB:
            self._trail.append(place)
        if not held_up or self._standing is None or math.dist(self._standing[1], place) > _CRUMB:
            self._standing = view.t, place
        if not len(view.tracks) or len(line) < 2 or view.t < self._not_before:
            return None
        self._not_before = view.t + 0.14
        line = evenly(line, 0.05)[::2]
        course = line[min(len(line) - 1, 20)] - line[0]
        self._first = bool(course @ _EAST > 0)
        # A gap between people who stand is no doorway, so in a crowd only the map's walls count.
        self._by_map = len(view.tracks) > CROWD
        buckets = sort_into_buckets(view.walls, NO_POINTS if self._by_map else view.obstacles, *place, REACH)
        standoff = (
            view.t - self._standing[0] > _PATIENCE[self._first] and _room(buckets, line[0]) < _HEMMED_IN
        )
        found = self._rival(view, body, line, buckets, standoff)
        if found is None:
            return None
        radius, free, way_out = found
        self._aside = self._refuge(body, line, free, buckets, radius, way_out)
        self._last_seen, self._at_latest = view.t, view.t + _LONGEST_IN_ALL
        self._until = view.t + _LONGEST_WAIT[self._first]
        return None if self._aside is None else self._go_on_waiting(view, self._aside)

    def _rival(
        self, view: View, body: Body, line: Array, buckets: Buckets, standoff: bool
    ) -> tuple[float, int, Array] | None:
        """Of one to give way to: its radius, how many points of the line are left to use, and its way out."""
        along, rooms = lengths_along(line), cache(partial(rooms_beside, buckets, line))
        for track in view.tracks:
            gaps = np.hypot(*(line - track[:2]).T)
            k, radius = int(gaps.argmin()), float(track[RADIUS])
            if k == 0 or gaps[k] > (1.5 if k == len(line) - 1 else 0.8):
                continue
            if standoff and along[k] < 1.2 + radius and math.hypot(track[VX], track[VY]) < 0.3:
                return radius, 1, NO_POINTS
            if (line[k] - line[k - 1]) @ track[VX : VY + 1] > -0.15 * (along[k] - along[k - 1]):
                continue
            left, right, _ = rooms()
            narrow = np.flatnonzero(left + right < 2 * (body.half_width + radius) + _SPARE)
            if len(narrow) and along[narrow[0]] > 0.3 and narrow[0] <= k + 5:
                theirs = max(0.0, along[k] + (k == len(line) - 1) * gaps[k] - along[narrow[-1]])
                if along[narrow[0]] > theirs + _LEAD[self._first]:
                    mouth = line[narrow[0]]
                    outwards = mouth - line[min(narrow[0] + 4, len(line) - 1)]
                    outwards /= math.hypot(*outwards) + 1e-9
                    return (
                        radius,
                        max(1, int(narrow[0]) - 5),
                        mouth + np.arange(0, 3, 0.1)[:, None] * outwards,
                    )
        return None

    def _refuge(
        self, body: Body, line: Array, free: int, buckets: Buckets, radius: float, way_out: Array
    ) -> Array | None:
        """The way to the first place with room beside the line or the trail, on the right if it can be."""
        trail = list(self._trail)[:-1]
        way = np.vstack([np.reshape(trail, (-1, 2)), line[: free + 1]])
        here, aside = len(trail), body.outer + radius + 0.2
        for k in range(len(way) - 2, -1, -1):
            along = way[min(k + 2, len(way) - 1)] - way[max(k - 1, 0)]
            for side in (-1, 1):
                step = side * np.array([-along[1], along[0]]) / (math.hypot(*along) + 1e-9)
                if near(way_out, (way[k] + aside * step)[None], 0.85 * aside)[0]:
                    continue
                if all(
                    _room(buckets, way[k] + share * aside * step) > body.outer + 0.04
                    for share in (0.5, 0.75, 1)
                ):
                    self._contested = np.vstack([way[k:here], line, way_out])
                    to_there = way[here : max(here, k - 8) + 1] if k >= here else way[k + 1 : here + 1][::-1]
                    return evenly(np.vstack([to_there, way[k] + aside * step]), 0.05)
        return None

    def _go_on_waiting(self, view: View, aside: Array) -> Array | None:
        tracks, place = view.tracks, view.pose[:2]
        tracks = tracks[near(self._contested[3:], np.ascontiguousarray(tracks[:, :2]), 1.0)]
        closing = ((place - tracks[:, :2]) * tracks[:, VX : VY + 1]).sum(axis=1)
        speeds = np.hypot(tracks[:, VX], tracks[:, VY])
        if len(aside) > 12 or ((closing > 0) & (speeds > 0.15)).any():
            self._until = max(self._until, view.t + _LONGEST_WAIT[self._first] / 2)
        if len(tracks):
            self._last_seen = view.t if ((closing > 0) | (speeds < 0.15)).any() else -math.inf
        in_a_crowd = (
            len(view.tracks) > CROWD and not self._by_map and not len(nearby(view.walls, *place, 2.0))
        )
        if (
            in_a_crowd
            or view.t > min(self._until, self._at_latest)
            or (len(aside) <= 12 and view.t > self._last_seen + _HIDDEN)
        ):
            self._aside, self._standing, self._not_before = None, None, view.t + 1.0
            while len(self._trail) > 1 and math.dist(self._trail[-2], place) < math.dist(
                self._trail[-1], place
            ):
                self._trail.pop()
            return None
        self._aside = aside = aside[int(np.hypot(*(aside[:20] - place).T).argmin()) :]
        return np.vstack([place, aside[min(4, len(aside) - 1) :]])


def _room(buckets: Buckets, point: Array) -> float:
    lx, ly, rx, ry = either_side(buckets, point[0], point[1], 1.0, 0.0, 1.5)
    return min(math.hypot(lx, ly), math.hypot(rx, ry))
