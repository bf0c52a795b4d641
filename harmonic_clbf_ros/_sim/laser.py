"""A simulated planar laser."""

import math

import numpy as np

from .._files.unmapped import Laser
from .._geometry.plane import Array, Pose, compose
from .._jit import kernel
from .._perception.scan import Scan


def take_scan(laser: Laser, base: Pose, outline: Array, rng: np.random.Generator) -> Scan:
    """What the laser sees from a robot at ``base``: +inf for no return, -inf for one that is too close."""
    pose = compose(base, laser.pose)
    full_circle = laser.field_of_view >= math.tau - 1e-3  # its last beam must not repeat the first
    increment = laser.field_of_view / (laser.beams if full_circle else max(1, laser.beams - 1))
    first = -laser.field_of_view / 2 if laser.beams > 1 else 0.0
    ranges = _cast(outline, pose[0], pose[1], pose[2] + first, increment, laser.beams, float(laser.range_max))
    ranges += rng.normal(0.0, laser.noise, laser.beams)
    ranges[ranges > laser.range_max] = math.inf
    ranges[ranges < laser.range_min] = -math.inf
    return Scan(pose, first, increment, ranges, laser.range_max, laser.range_min)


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
