"""A simulated planar laser, and what goes wrong with real ones."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._files.faults import Imperfections
from .._files.unmapped import Laser
from .._geometry.plane import Array, Pose, compose, path_length
from .._jit import kernel
from .._perception.sensors.scan import Scan

_LONGEST_SWEEP = 1.0  # s: a laser that sends scans more rarely is not taken to turn more slowly
_EDGE = 0.1  # m between the ranges of neighbouring beams, from which on they lie on different things
_PIECE = 0.01  # m that a sweeping laser may move, and rad that it may turn unevenly, within one cast


def take_scan(laser: Laser, base: Pose, outline: Array, rng: np.random.Generator) -> Scan:
    """What a faultless laser sees from a robot at ``base``."""
    pose, (first, increment) = compose(base, laser.pose), _angles(laser)
    ranges = _cast(outline, pose[0], pose[1], pose[2] + first, increment, laser.beams, float(laser.range_max))
    return _as_sent(laser, pose, ranges, rng)


class Scanner:
    """The laser at this ``index`` among a robot's, with its faults."""

    def __init__(
        self, laser: Laser, index: int, name: str, faults: Imperfections, seed: np.random.SeedSequence
    ) -> None:
        self.laser, self._name, self._faults = laser, name, faults
        self._noise, self._luck = np.random.default_rng(seed), np.random.default_rng(seed.spawn(1)[0])
        dead = faults.dead_laser
        self._dead = dead if dead is not None and dead.number == index + 1 else None
        self._next = 0.0
        turning = min(_LONGEST_SWEEP, 1 / laser.frequency)
        self._beam_time = turning * _angles(laser)[1] / math.tau if faults.swept_laser else 0.0
        self.sweep_time = self._beam_time * (laser.beams - 1)

    def is_due(self, t: float) -> bool:
        """Is it time for the next scan."""
        return t >= self._next - 1e-9

    def silent_until(self, t: float) -> float:
        """When it next can send a scan: ``t`` itself, unless it is dead."""
        return self._dead.revives if self._dead and self._is_dead(t) and not self._dead.void else t

    def scan(self, t: float, outline: Array, base_at: Callable[[float], Pose]) -> Scan | None:
        """The scan whose last beam is at ``t``, from a robot that is at ``base_at`` each time."""
        laser, faults = self.laser, self._faults
        self._next = (math.floor(t * laser.frequency + 1e-6) + 1) / laser.frequency
        if self.silent_until(t) > t:
            return None
        pose, ranges = self._sweep(t, outline, base_at)
        if faults.mixed_pixels:
            self._mix(ranges)
        if faults.stray_beams:
            stray = self._luck.random(laser.beams) < faults.stray_beams
            longest = np.clip(ranges[stray], laser.range_min, laser.range_max)
            ranges[stray] = self._luck.uniform(laser.range_min, longest)
        if faults.lost_beams:
            ranges[self._luck.random(laser.beams) < faults.lost_beams] = math.inf
        if self._is_dead(t):
            ranges[:] = math.nan
        scan = _as_sent(laser, pose, ranges, self._noise)
        return replace(scan, time_increment=self._beam_time, sensor=self._name)

    def _is_dead(self, t: float) -> bool:
        return self._dead is not None and self._dead.dies <= t + 1e-9 < self._dead.revives

    def _sweep(self, t: float, outline: Array, base_at: Callable[[float], Pose]) -> tuple[Pose, Array]:
        """The pose of the first beam, and true ranges. Within a piece of the sweep it turns evenly."""
        laser, (first, increment) = self.laser, _angles(self.laser)

        def pose_of(beam: float) -> Pose:
            return compose(base_at(t - self.sweep_time + beam * self._beam_time), laser.pose)

        start, pieces = pose_of(0), 1
        if self._beam_time:
            poses = np.array([pose_of(beam) for beam in np.linspace(0, laser.beams - 1, 5)])
            turns = np.diff(np.unwrap(poses[:, 2]))
            most = max(path_length(poses[:, :2]), float(np.ptp(turns))) / _PIECE + np.abs(turns).sum()
            pieces = min(laser.beams, 1 + int(most))
        edges, ranges = np.linspace(0, laser.beams, pieces + 1).astype(int).tolist(), []
        for low, high in zip(edges, edges[1:], strict=False):
            (x, y, _), yaw, count = pose_of((low + high - 1) / 2), pose_of(low)[2], high - low
            step = increment + math.remainder(pose_of(high - 1)[2] - yaw, math.tau) / max(1, count - 1)
            # A robot may turn faster than its mirror, and the other way.
            lowest = yaw + first + low * increment + min(0.0, step) * (count - 1)
            cast = _cast(outline, x, y, lowest, max(abs(step), 1e-9), count, float(laser.range_max))
            ranges.append(cast if step > 0 else cast[::-1])
        return start, np.concatenate(ranges)

    def _mix(self, ranges: Array) -> None:
        """At an edge, the beam that just misses the near thing ends anywhere between it and the far one."""
        near, far = np.minimum(ranges[:-1], ranges[1:]), np.maximum(ranges[:-1], ranges[1:])
        edges = np.flatnonzero((far <= self.laser.range_max) & (far > near + _EDGE))
        edges = edges[self._luck.random(len(edges)) < self._faults.mixed_pixels]
        ranges[edges + (ranges[edges] == near[edges])] = self._luck.uniform(near[edges], far[edges])


def _angles(laser: Laser) -> tuple[float, float]:
    """Of the first beam, and from one to the next."""
    full_circle = laser.field_of_view >= math.tau - 1e-3  # its last beam must not repeat the first
    increment = laser.field_of_view / (laser.beams if full_circle else max(1, laser.beams - 1))
    return -laser.field_of_view / 2 if laser.beams > 1 else 0.0, increment


def _as_sent(laser: Laser, pose: Pose, ranges: Array, rng: np.random.Generator) -> Scan:
    """With noise; +inf for no return, and -inf for one that is too close."""
    ranges += rng.normal(0.0, laser.noise, laser.beams)
    ranges[ranges > laser.range_max] = math.inf
    ranges[ranges < laser.range_min] = -math.inf
    return Scan(pose, *_angles(laser), ranges, laser.range_max, laser.range_min)


@kernel
def _cast(outline: Array, x: float, y: float, first: float, step: float, beams: int, reach: float) -> Array:
    """Exact ranges. Each piece of the outline meets only the beams in the angle that it covers."""
    ranges, cosines, sines = np.empty(beams), np.empty(beams), np.empty(beams)
    for k in range(beams):
        ranges[k], cosines[k], sines[k] = math.inf, math.cos(first + k * step), math.sin(first + k * step)
    for i in range(len(outline)):
        ax, ay, bx, by = outline[i, 0] - x, outline[i, 1] - y, outline[i, 2] - x, outline[i, 3] - y
        radius = outline[i, 4]
        if max(min(ax, bx), min(ay, by), -max(ax, bx), -max(ay, by)) > reach + radius:
            continue
        cross = ax * by - ay * bx
        if radius > 0.0:
            centre = math.hypot(ax, ay)
            width = 2.0 * (math.asin(radius / centre) if centre > radius else math.pi)
            start = math.atan2(ay, ax) - 0.5 * width
        else:
            width = math.atan2(abs(cross), ax * bx + ay * by)
            start = math.atan2(ay, ax) if cross > 0.0 else math.atan2(by, bx)
        # The interval is widened a little, lest rounding let a beam through the joint of two sides.
        start = (start - first - 1e-9) % (2.0 * math.pi)
        for low in (start, start - 2.0 * math.pi):
            last = min(beams - 1, math.floor((low + width + 2e-9) / step))
            for k in range(max(0, math.ceil(low / step)), last + 1):
                if radius > 0.0:
                    along, aside = ax * cosines[k] + ay * sines[k], ax * sines[k] - ay * cosines[k]
                    hit = max(0.0, along - math.sqrt(max(0.0, radius * radius - aside * aside)))
                else:
                    slant = cosines[k] * (by - ay) - sines[k] * (bx - ax)
                    hit = cross / slant if abs(slant) > 1e-9 else math.inf
                if 0.0 <= hit < ranges[k]:
                    ranges[k] = hit
    return ranges
