"""What one scan tells: where surfaces are, and how far each direction is empty."""

import math
from typing import NamedTuple

import numpy as np

from ..._config import Config
from ..._geometry.body import Body, body_of, distance_from_body
from ..._geometry.plane import NO_POINTS, ORIGIN, Array, Mask, Pose, compose
from ..._jit import kernel
from ..frames import moved
from .attached import OUTLINE, Attached
from .blind_sectors import BlindSectors, WallsAlong
from .polar import Fan, ends, locate, ray
from .scan import Scan
from .surfaces import OPEN, VOID, Labels, bridged, denoised, find_surfaces, thinned

_SURE_RANGE = 0.9  # of range_max is cleared by no return; at the very limit, hits come and go
_FARTHEST = 30.0  # m that no return vouches for
_LOST, _LOST_FOR_SEEN, _SHADOW = map(math.radians, (2.0, 6.0, 25.0))  # the gaps that are bridged
_LEAST_USABLE = 0.02  # of the beams


class Beams(NamedTuple):
    """A scan in the base frame, anticlockwise, without its false beams and its noise."""

    mounting: Pose
    first: float
    step: float
    near: float
    far: float  # what an open beam vouches for
    ranges: Array
    labels: Labels
    own: Mask
    untried: Mask  # open beams that have never returned
    dirt: Array  # (N, 2): where beams end on something outside the outline that goes along with the robot
    too_close: Array  # (N, 2): where things that are too close to measure are taken to be
    noise: float
    backwards: bool  # was the last of these beams taken first

    def usable(self) -> bool:
        """Does it see any way out."""
        return bool(np.count_nonzero(self.ranges > 0) >= _LEAST_USABLE * len(self.ranges))

    def covered(self) -> bool:
        """Do most beams end on the robot, or on something too close to measure."""
        return bool(np.count_nonzero(self.own) + len(self.too_close) > 0.3 * len(self.ranges))


class Sweep(NamedTuple):
    """A scan with the robot's motion undone. ``fan`` clears obstacles, and ``cover`` counts as seen."""

    t: float
    base: Pose
    fan: Fan
    cover: Fan
    far: float
    points: Array  # (N, 2), anticlockwise
    times: Array
    labels: Labels
    lone: Mask
    noise: float
    untried: Mask  # of the fans' rays; empty if none is

    def shifted(self, frame: Pose) -> "Sweep":
        """The same, if it was given in ``frame``."""
        x, y, first = compose(frame, self.fan[:3])
        fan, cover = (one._replace(x=x, y=y, first=first) for one in (self.fan, self.cover))
        base, points = compose(frame, self.base), moved(frame, self.points)
        return self._replace(base=base, fan=fan, cover=cover, points=points)


class BeamReader:
    """Learns one laser's noise, which of its beams end on the robot, and which are blind."""

    def __init__(self) -> None:
        self._attached, self._blind = Attached(), BlindSectors()
        self._noise, self._scans = 0.0, 0

    def read(self, scan: Scan, mounting: Pose, base: Pose, config: Config, walls: WallsAlong | None) -> Beams:
        """Apply REP 117, and drop what is false, blind or on the body. The robot was at ``base``."""
        raw, step, first = scan.ranges, abs(scan.angle_increment) or 1e-3, mounting[2] + scan.angle_min
        if backwards := scan.angle_increment < 0:
            raw, first = raw[::-1], first - step * (len(raw) - 1)
        # Many drivers and simulators report no return as range_max itself, in single precision.
        limit = (1 - 1e-6) * scan.range_max
        hit = (raw > 0) & (raw >= scan.range_min) & (raw < min(limit, 1e4))
        no_return = (raw == math.inf) | ((raw >= limit) & (raw <= (1 + 1e-6) * scan.range_max))
        if config.invalid_is_no_return:
            no_return |= (raw == 0) | ~(raw < limit)
        ranges = np.where(hit, raw, np.where(no_return, OPEN, VOID))
        noise = self._learn_noise(raw[hit])
        labels = find_surfaces(ranges, step, noise)
        ranges = denoised(ranges, labels, step, noise)

        far, body = min(_SURE_RANGE * scan.range_max, _FARTHEST), body_of(config)
        fan = Fan(mounting[0], mounting[1], first, step, scan.range_min, ranges)
        blind, untried = self._blind.sort(fan, labels, far, walls)
        lengths = np.where(ranges == OPEN, far, ranges)
        own, dirty, touching = self._attached.sort(body, base, fan._replace(empty=lengths), labels, noise)
        close, too_close, dirt = (raw == -math.inf) | touching, NO_POINTS, NO_POINTS
        if close.any():
            close &= np.roll(close, 1) | np.roll(close, -1) | (touching & (labels == np.roll(labels, 1)))
            lengths[raw == -math.inf] = scan.range_min
            too_close = _at_the_outline(body, fan, lengths, close, touching | (scan.range_min == 0))
            own = own | (close & (len(too_close) == 0))
        if dirty.any():
            dirt = ends(fan, lengths, dirty)
        void = own | dirty | touching | blind
        ranges[void], labels[void] = VOID, -1
        return Beams(
            mounting,
            first,
            step,
            scan.range_min,
            far,
            ranges,
            labels,
            own,
            untried,
            dirt,
            too_close,
            noise,
            backwards,
        )

    def _learn_noise(self, hits: Array) -> float:
        """On a smooth surface, second differences are noise, with √6 times its standard deviation."""
        if len(hits) >= 8:
            bends = np.abs(hits[2:] - 2 * hits[1:-1] + hits[:-2])
            third = len(bends) // 3  # below the median, since edges only add large values
            self._scans = min(self._scans + 1, 20)
            found = min(float(np.partition(bends, third)[third]) / (0.431 * math.sqrt(6)), 0.04)
            self._noise += (found - self._noise) / self._scans
        return self._noise


def _at_the_outline(body: Body, fan: Fan, lengths: Array, close: Mask, touching: Mask) -> Array:
    """Where ``close`` beams end, outside the body. Those that are ``touching`` it end just outside."""
    for _ in range(int(2 * body.outer / OUTLINE) + 2):
        points = ends(fan, lengths, close)
        within = distance_from_body(body, ORIGIN, points) <= OUTLINE
        if not (within & touching[close]).any():
            break
        lengths[np.flatnonzero(close)[within & touching[close]]] += OUTLINE
    return points[~within]


def undo_sweep(beams: Beams, times: list[float], bases: list[Pose]) -> Sweep:
    """``bases`` are the robot's poses at an odd number of even ``times``, from the first beam to the last."""
    ranges, labels, count, step = beams.ranges, beams.labels, len(beams.ranges), beams.step
    t, base, hits = float(times[len(times) // 2]), bases[len(bases) // 2], np.flatnonzero(labels >= 0)
    lone = np.bincount(labels[hits])[labels[hits]] == 1
    empty = np.where(ranges == OPEN, beams.far, ranges)
    cover = empty.copy()
    cover[hits[lone]] = VOID
    cover = bridged(cover, np.where(beams.own, int(_SHADOW / step), max(1, int(_LOST_FOR_SEEN / step))))
    empty = bridged(empty, np.full(count, int(_LOST / step)))
    x, y, _ = compose(base, beams.mounting)
    fan = Fan(x, y, base[2] + beams.first, step, beams.near, empty)
    angles, untried = beams.first + step * np.arange(count), beams.untried[: count * beams.untried.any()]
    if len(bases) == 1:
        angles += base[2]
        points = np.column_stack(
            [x + ranges[hits] * np.cos(angles[hits]), y + ranges[hits] * np.sin(angles[hits])]
        )
        stamps, seen = np.full(len(hits), t), fan._replace(empty=cover)
    else:
        share = np.linspace(0, len(bases) - 1, count)[:: -1 if beams.backwards else 1]
        places = np.array([compose(one, beams.mounting)[:2] for one in bases])
        yaws = [base[2] + math.remainder(one[2] - base[2], math.tau) for one in bases]
        xs, ys, turn, stamps = (np.interp(share, range(len(bases)), v) for v in (*places.T, yaws, times))
        angles += turn
        rays = np.column_stack([xs, ys, np.cos(angles), np.sin(angles)])
        points, stamps = rays[hits, :2] + ranges[hits, None] * rays[hits, 2:], stamps[hits]
        whole = (count + 1.5) * step > math.tau
        width = round(math.tau / step) if whole else max(1, round((angles[-1] - angles[0]) / step) + 1)
        blank = Fan(x, y, float(angles[0]), step, beams.near, np.empty(width))
        gaps = np.full(width, max(2, int(_LOST / step)))
        fan, seen = (blank._replace(empty=bridged(_recast(blank, rays, v), gaps)) for v in (empty, cover))
        if len(untried):
            untried = bridged(_recast(blank, rays, np.where(untried, VOID, beams.far)), gaps) < 0
    keep = thinned(points, ranges[hits], labels[hits], beams.noise)
    return Sweep(
        t,
        base,
        fan,
        seen,
        beams.far,
        points[keep],
        stamps[keep],
        labels[hits][keep],
        lone[keep],
        beams.noise,
        untried,
    )


@kernel
def _recast(fan: Fan, rays: Array, lengths: Array) -> Array:
    """The lengths of rays (x, y, cos, sin) that leave from several places, as seen from a fan's one."""
    empty = np.full(len(fan.empty), VOID)
    for i in range(len(rays)):
        if lengths[i] > 0.0:
            place, away = locate(
                fan, rays[i, 0] + lengths[i] * rays[i, 2], rays[i, 1] + lengths[i] * rays[i, 3]
            )
            k = ray(fan, int(place + 0.5))
            if k >= 0 and not 0.0 <= empty[k] < away:
                empty[k] = away
    return empty
