"""Two uses of scan matching: to keep the local frame rigid, and to place it in the map."""

import math

import numpy as np

from ..._geometry.grid import Grid
from ..._geometry.plane import Array, Pose, between, compose, invert
from ..frames import less, moved
from .matching import LEVER, Target, deeper, held, match

MOST_SHIFT, MOST_TURN = 0.5, 0.2  # m and rad: the bound on a correction that is found afresh
_STRETCH = 4.0  # times that bound, while the alignment has followed the walls all the way
_BREAK = 3.0  # s for which it may lose sight of them
_LEAST_FACETS, _LEAST_SHARE = 10.0, 0.25  # that must match
_MOST_FACETS = 200
_FACET_NOISE = 0.02  # m
_KEYFRAME = (0.3, 0.3, 2.0)  # m, rad and s after which the reference is renewed
_WIDE = np.array([0.25, 0.2, 0.12, 0.08, 0.05, 0.04, 0.04])  # m: the scales of the robust weight
_NARROW = _WIDE[-2:].copy()
_DEPTH_SCANS = 500  # over which the depth of the walls is averaged
_SEARCH_PERIOD = 0.25  # s
_FOLLOWING, _FOLLOWING_ON_MAP = 0.2, 1.0  # s, the time constants of a return to the given pose
_NO_FACETS, _NO_CELLS = np.empty((0, 4)), Grid([[0]], 1.0).cells


class ScanOdometry:
    """Matches one laser's scans to the still things of an earlier one, which undoes slip and small jumps."""

    def __init__(self) -> None:
        self.share = 0.0  # of the last scan that matched
        self.matched_at = -math.inf
        self._reference = _NO_FACETS
        self._taken: tuple[float, Pose] = (-math.inf, (0.0, 0.0, 0.0))
        self._last: Pose = (0.0, 0.0, 0.0)

    def refine(self, t: float, facets: Array, pose: Pose, noise: tuple[float, float]) -> Pose:
        """A better ``pose``, whose own error since the last match is ``noise`` and a share of the motion."""
        (dx, dy, turn), self._last, self.share = less(pose, self._last), pose, 0.0
        self.matched_at = t
        if len(self._reference) < _LEAST_FACETS or len(facets) < _LEAST_FACETS:
            return pose
        shift = 0.0005 + noise[0] + 0.1 * math.hypot(dx, dy) + 0.05 * abs(turn)
        swing = 0.0003 + noise[1] + 0.1 * abs(turn) + 0.03 * math.hypot(dx, dy)
        doubt = np.array([shift, shift, LEVER * swing])
        widest = min(max(3 * doubt.max(), _FACET_NOISE), 0.15)
        scales = np.array([widest, 0.5 * (widest + _FACET_NOISE), _FACET_NOISE, _FACET_NOISE])
        facets = _local(facets, pose)
        found, normal, score = match(facets, pose, Target(self._reference, _NO_CELLS, 0, 1.0, 0.0), scales)
        self.share = score / min(len(facets), len(self._reference))
        if score < _LEAST_FACETS or self.share < _LEAST_SHARE:
            return pose
        information = held(normal, score) @ normal[:3, :3] / _FACET_NOISE**2
        step = np.linalg.solve(information + np.diag(doubt**-2), information @ _offset(found, pose))
        self._last = _shifted(pose, step)
        return self._last

    def remember(self, t: float, still: Array, pose: Pose) -> None:
        """Offer a scan's still facets as the next reference."""
        dx, dy, turn = less(pose, self._taken[1])
        stale = (
            math.hypot(dx, dy) > _KEYFRAME[0] or abs(turn) > _KEYFRAME[1] or t - self._taken[0] > _KEYFRAME[2]
        )
        if stale or self.share < 0.5 or len(still) > 1.5 * len(self._reference):
            self._reference, self._taken = np.ascontiguousarray(still), (t, pose)


class MapAlignment:
    """Moves the pose as the map's walls ask where they hold it, and elsewhere back to the given one."""

    def __init__(self) -> None:
        self.aligned_at = -math.inf
        self.share = 1.0  # of the last scan that lay on the map's walls
        self._depth = 0.0  # SLAM draws a wall round its true surface, and a floor plan behind it
        self._scans = 2
        self._t = self._searched = -math.inf

    def is_held(self, t: float) -> bool:
        """Have the walls held the pose lately."""
        return t - self.aligned_at < _BREAK

    def stretch(self, t: float) -> float:
        """The factor on the bound. A localiser may drift further than a fresh match could be trusted."""
        return _STRETCH if self.is_held(t) else 1.0

    def align(
        self, t: float, facets: Array, local: Pose, pose: Pose, given: Pose, grid: Grid | None, least: int
    ) -> Pose:
        """A better ``pose`` in the map. ``facets`` are in the frame in which the robot is at ``local``."""
        dt, self._t = max(t - self._t, 0.0), max(t, self._t)
        step, free, self.share = np.zeros(3), np.eye(3), 1.0
        if grid is not None and len(facets) >= _LEAST_FACETS:
            facets = _local(facets, local)
            found, normal, score = self._best(t, facets, pose, given, grid, least)
            self.share = score / len(facets)
            if _is_enough(score, facets):
                c, s = math.cos(grid.origin[2]), math.sin(grid.origin[2])
                turned = np.array([[c, -s, 0.0], [s, c, 0.0], [0.0, 0.0, 1.0]])
                holds = turned @ held(normal, score) @ turned.T
                step, free, self.aligned_at = holds @ _offset(found, pose), free - holds, t
                self._scans = min(self._scans + 1, _DEPTH_SCANS)
                self._depth = min(
                    max(self._depth + deeper(normal) / self._scans, 0.0), 0.05 + grid.resolution
                )
                step *= min(1.0, 0.3 + np.abs(step).max() / 0.05)  # what is small is mostly noise
        on_map = self.is_held(t)
        if not on_map or within_bound(pose, given):  # from further off, the way back would not be found
            following = _FOLLOWING_ON_MAP if on_map else _FOLLOWING
            step += (1 - math.exp(-dt / following)) * (free @ _offset(given, pose))
        return _shifted(pose, step)

    def _best(
        self, t: float, facets: Array, pose: Pose, given: Pose, grid: Grid, least: int
    ) -> tuple[Pose, Array, float]:
        """A wide weight can be dragged off by furniture that has moved, so it must beat a narrow one."""
        target = Target(_NO_FACETS, grid.cells, least, grid.resolution, self._depth)
        coarse = 0.5 * grid.resolution
        found, normal, score = match(facets, between(grid.origin, pose), target, np.maximum(_NARROW, coarse))
        if score < 0.9 * len(facets) and t - self._searched >= _SEARCH_PERIOD:
            self._searched, start = t, between(grid.origin, given)
            other = match(facets, start, target, np.maximum(_WIDE, coarse))

            def cost(place: Pose) -> float:
                return min(float((_offset(place, start) ** 2).sum()) / 0.1**2, 0.25 * len(facets))

            better = other[2] - cost(other[0]) > 1.03 * score + 2 - cost(found)
            if better and _is_enough(other[2], facets) and within_bound(other[0], start):
                found, normal, score = other
        return compose(grid.origin, found), normal, score


def within_bound(pose: Pose, given: Pose, slack: float = 1.0) -> bool:
    """Is a pose no further from the given one than a correction may take it."""
    dx, dy, turn = less(pose, given)
    return math.hypot(dx, dy) <= slack * MOST_SHIFT and abs(turn) <= slack * MOST_TURN


def _is_enough(score: float, facets: Array) -> bool:
    return score >= max(_LEAST_FACETS, _LEAST_SHARE * len(facets))


def _local(facets: Array, pose: Pose) -> Array:
    if len(facets) > _MOST_FACETS:
        facets = facets[np.arange(_MOST_FACETS) * len(facets) // _MOST_FACETS]
    return moved(invert(pose), facets)


def _offset(a: Pose, b: Pose) -> Array:
    dx, dy, turn = less(a, b)
    return np.array([dx, dy, LEVER * turn])


def _shifted(pose: Pose, step: Array) -> Pose:
    dx, dy, turn = step.tolist()
    return pose[0] + dx, pose[1] + dy, pose[2] + turn / LEVER
