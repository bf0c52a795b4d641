"""What one sensor has hit, in the local frame. Only that sensor clears it: another may look under it."""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.plane import Array, Mask, Pose
from ..._jit import inner_kernel, kernel
from ..sensors.cloud import slope_bin
from ..sensors.glints import slant, would_answer
from ..sensors.polar import Fan, locate, ray, shortest
from .thinning import one_a_square

# A hit's columns. It was last seen at LAST, has been there since SINCE, and COUNT readings have shown it.
# It is believed from NEED of them on. LOW and HIGH are heights above the sensor, for a cloud.
# One that has LAPSED is too old to count as an obstacle. The last three columns are its FACING.
X, Y, LAST, SINCE, COUNT, NEED, MISSES, LOW, HIGH, RANGE, TRACK, LAPSED, FACING = range(13)
_SLANT, _COLUMNS = FACING + 2, FACING + 3
_STANDING = 0.28  # s
_THINNEST, _SLENDER = 0.01, 0.03  # m: the width of a thing that one beam hits, and of one that several do
_DEAD_ZONE = 0.04  # m beyond the least range, in which noise may hide a thing
_PROBATION = 1.5  # s for which a lone hit waits to be repeated
_MOST = 20_000
_NO_DEPTH = np.empty((0, 0))


class Sight(NamedTuple):
    """What a reading can clear. A cloud adds its range image, and its floor's start and height."""

    fan: Fan
    noise: float
    far: float = math.inf  # the length of a ray that met nothing
    depth: Array = _NO_DEPTH
    floor: Array = np.empty(0)
    ground: float = 0.0


class Hits:
    """Newer hits take the place of those that they repeat, so noise cannot pile up."""

    def __init__(self) -> None:
        self.rows = np.empty((0, _COLUMNS))
        self._strays = 0.0  # lone hits that prove false, in each reading

    def meet(self, t: float, sight: Sight, points: Array, lone: Mask, facing: Array | Pose) -> Array:
        """Clear by a reading. Returns its hits as rows for `add`, each as old as what it repeats."""
        fresh = np.zeros((len(points), _COLUMNS))
        fresh[:, FACING:] = facing
        fresh[:, :2], fresh[:, LAST], fresh[:, SINCE], fresh[:, COUNT] = points, t, t, 1.0
        fresh[:, NEED] = np.where(lone, 3.0 if self._strays > 1 else 2.0, 1.0)
        kept, refuted = _meet(self.rows, fresh, sight)
        self._strays += 0.1 * (refuted - self._strays)
        rows = self.rows[kept & (believed(self.rows) | (self.rows[:, LAST] > t - _PROBATION))]
        sizes = np.where(rows[:, RANGE] < 2.0, 0.015, 0.04)
        self.rows = rows[
            one_a_square(rows[:, :2].copy(), sizes, rows[:, RANGE] - believed(rows) + 100 * rows[:, LAPSED])
        ]
        return fresh

    def add(self, fresh: Array) -> None:
        """Remember rows from `meet`."""
        self.rows = np.concatenate([fresh, self.rows[:_MOST]])

    def drop(self, which: Mask) -> None:
        """Forget some rows."""
        if which.any():
            self.rows = self.rows[~which]

    def shade(self, fan: Fan, untried: Mask, far: float) -> None:
        """Void, in place, the open rays that could not have shown a remembered thing in their way.

        It may lie inside their least range. Or they may be ``untried``: blind, for all that is known.
        """
        _shade(self.rows, fan, untried, far)


def believed(rows: Array) -> Mask:
    """Which hits have the support that they need."""
    return rows[:, COUNT] >= rows[:, NEED]


def standing(rows: Array) -> Mask:
    """Which have been seen again and again in one place."""
    return (rows[:, LAST] - rows[:, SINCE] >= _STANDING) & (rows[:, COUNT] >= rows[:, NEED] + 2)


@kernel
def out_of_view(fan: Fan, rows: Array) -> Mask:
    """Which rows a fan could not show: outside its rays, in its dead zone, or glass seen askew."""
    found = np.empty(len(rows), np.bool_)
    for i in range(len(rows)):
        place, away = locate(fan, rows[i, X], rows[i, Y])
        found[i] = away < fan.near or shortest(fan, place, 0.0) < 0.0
        found[i] |= not would_answer(rows, i, FACING, fan.x, fan.y)
    return found


@kernel
def _shade(rows: Array, fan: Fan, untried: Mask, far: float) -> None:
    for i in range(len(rows)):
        too_near = (rows[i, X] - fan.x) ** 2 + (rows[i, Y] - fan.y) ** 2 < fan.near**2
        if too_near or (len(untried) and rows[i, LAST] - rows[i, SINCE] >= _STANDING):
            place, away = locate(fan, rows[i, X], rows[i, Y])
            spread = min(0.02 / (away + 1e-9), 0.5) / fan.step
            for index in range(math.floor(place - spread), math.ceil(place + spread) + 1):
                k = ray(fan, index)
                if k >= 0 and fan.empty[k] > far - 0.3 and (too_near or (untried[k] and away < far)):
                    fan.empty[k] = -1.0


@inner_kernel
def _depth_at(sight: Sight, column: int, height: float, away: float) -> float:
    """The nearest point round a direction: -1 at the edge of the view or beyond, and ``away`` in a hole."""
    depth, row = sight.depth, slope_bin(height, away)
    above = below = False
    for k in range(depth.shape[1]):
        above |= k > row and depth[column, k] >= 0.0
        below |= k < row and depth[column, k] >= 0.0
    if not (above and below):
        return -1.0
    least = math.inf
    for j in range(column - 1, column + 2):
        for k in range(row - 1, row + 2):
            if depth[j % len(depth), k] >= 0.0:
                least = min(least, depth[j % len(depth), k])
    return least if least < math.inf else away


@inner_kernel
def _cloud_reach(sight: Sight, place: float, away: float, low: float, high: float, level: float) -> float:
    """How far a cloud saw along a column. ``level`` is how far it saw nothing at any height."""
    column = ray(sight.fan, int(place + 0.5))
    if level > away and low < sight.ground + 0.1 and sight.floor[column] < away:
        return level  # it stood on floor that is now bare
    lower, upper = _depth_at(sight, column, low, away), _depth_at(sight, column, high, away)
    return min(lower, upper) if min(lower, upper) >= 0.0 else min(max(lower, upper), away)


@kernel
def _meet(rows: Array, fresh: Array, sight: Sight) -> tuple[Mask, int]:
    """Which rows stay, and how many unbelieved ones went. Rows pass their age on to the hits beside them."""
    fan, kept, refuted = sight.fan, np.ones(len(rows), np.bool_), 0
    first, following = np.full(len(fan.empty), -1), np.full(len(fresh), -1)  # the hits on each ray, as lists
    for j in range(len(fresh)):
        place, fresh[j, RANGE] = locate(fan, fresh[j, X], fresh[j, Y])
        k = ray(fan, int(place + 0.5))
        if k >= 0:
            following[j], first[k] = first[k], j
    for i in range(len(rows)):
        place, away = locate(fan, rows[i, X], rows[i, Y])
        if place > len(fan.empty) + 1.0:
            continue
        gap, margin, same = away * fan.step + 1e-9, 0.02 + 2.0 * sight.noise + 0.005 * away, math.inf
        reach, matt = min(margin + 0.01 + 1.5 * gap, 0.25), False
        spread = min(reach / gap, 60.0)
        for index in range(math.floor(place - spread), math.ceil(place + spread) + 1):
            j = first[ray(fan, index)] if ray(fan, index) >= 0 else -1
            while j >= 0:
                square = (fresh[j, X] - rows[i, X]) ** 2 + (fresh[j, Y] - rows[i, Y]) ** 2
                deep = (fresh[j, RANGE] - away) ** 2
                repeats = fresh[j, NEED] == 1.0 or (
                    square - deep < (0.004 + 0.004 * away + 1.2 * gap) ** 2 and deep < margin**2
                )
                if square < reach * reach and repeats:
                    same = min(same, square)
                    fresh[j, SINCE] = min(fresh[j, SINCE], rows[i, SINCE])
                    fresh[j, COUNT] = max(fresh[j, COUNT], rows[i, COUNT] + 1.0)
                    if math.isnan(fresh[j, _SLANT]) and rows[i, _SLANT] < math.inf:  # more of the same glass
                        nx, ny = fresh[j, FACING], fresh[j, FACING + 1] = rows[i, FACING], rows[i, FACING + 1]
                        fresh[j, _SLANT] = slant(nx, ny, fan.x - fresh[j, X], fan.y - fresh[j, Y])
                    matt |= fresh[j, _SLANT] == math.inf
                    if rows[i, COUNT] >= rows[i, NEED]:
                        fresh[j, COUNT] = max(fresh[j, COUNT], fresh[j, NEED])
                j = following[j]
        seen = shortest(fan, place, min((0.003 + 0.004 * away) / gap, 40.0))
        # In the dead zone, only what never stood still is cleared, and only by a beam that came back.
        stood = rows[i, LAST] - rows[i, SINCE] >= _STANDING
        if seen < 0.0 or (away < fan.near + _DEAD_ZONE and (stood or seen > sight.far - 0.3)):
            continue
        if stood and rows[i, LAPSED] == 0.0 and not matt and not would_answer(rows, i, FACING, fan.x, fan.y):
            continue
        if len(sight.depth):
            seen = _cloud_reach(sight, place, away, rows[i, LOW], rows[i, HIGH], seen)
        if seen >= 0.0 and seen > away - margin - 3.0 * gap and same < (margin + 0.5 * gap) ** 2:
            kept[i] = False
        elif seen > away + margin:
            # Beams pass on both sides of a thin thing, so a miss counts as much as a hit was likely.
            thin = rows[i, NEED] > 1.0
            rows[i, MISSES] += min(1.0, (_THINNEST if thin else _SLENDER) / gap)
            kept[i] = rows[i, MISSES] < (min(rows[i, COUNT], 3.0) if thin else 1.0)
            refuted += not kept[i] and rows[i, COUNT] < rows[i, NEED]
    return kept, refuted
