"""The surfaces in a row of ranges: which beams belong together, and where the surface truly is.

A range is positive for a hit, `OPEN` where the beam met nothing, and `VOID` where it tells nothing.
"""

import math

import numpy as np
from numpy.typing import NDArray

from ..._geometry.plane import Array, Mask
from ..._jit import inner_kernel, kernel

Labels = NDArray[np.int64]
OPEN, VOID = math.inf, -1.0
SPACING = 0.02  # m between the hits that are kept; from 2 m on it grows with the range
_STEEPEST = 3.0  # the tangent of the incidence up to which two beams alone show a surface
_WINDOWS = (0.012, 0.024, 0.048)  # m to either side, over which ranges are averaged


@inner_kernel
def _is_hit(ranges: Array, i: int) -> bool:
    return 0 <= i < len(ranges) and 0.0 < ranges[i] < OPEN


@inner_kernel
def _straight(ranges: Array, i: int, tolerance: float) -> bool:
    """Along a straight wall, 1 / range changes evenly from beam to beam."""
    if not (_is_hit(ranges, i - 1) and _is_hit(ranges, i) and _is_hit(ranges, i + 1)):
        return False
    return abs(ranges[i] - 2.0 / (1.0 / ranges[i - 1] + 1.0 / ranges[i + 1])) < tolerance


@inner_kernel
def _spike(ranges: Array, i: int, tolerance: float) -> bool:
    """Is a hit well short of two neighbours that agree: a stray beam, or a pole."""
    if not (_is_hit(ranges, i - 1) and _is_hit(ranges, i + 1)):
        return False
    before, after = ranges[i - 1], ranges[i + 1]
    return min(before, after) - ranges[i] > max(tolerance, abs(before - after))


@kernel
def find_surfaces(ranges: Array, step: float, noise: float) -> Labels:
    """Number the surfaces; -1 for a beam on none. Beams that prove false are made void, in place.

    Those are a single open beam within a surface, which was lost, and a lone hit between a nearer and a
    farther neighbour, which is a mixed pixel.
    """
    labels, label, last, tolerance = np.full(len(ranges), -1), -1, -9, 0.03 + 3.0 * noise
    for i in range(len(ranges)):
        if not _is_hit(ranges, i):
            continue
        apart, joined = i - last, False
        if apart <= 2 or (apart == 3 and ranges[i - 1] == VOID and ranges[i - 2] == VOID):
            most = tolerance + _STEEPEST * apart * step * min(ranges[i], ranges[last])
            joined = abs(ranges[i] - ranges[last]) < most
            joined |= _straight(ranges, i, tolerance) and _straight(ranges, last, tolerance)
            joined &= not (_spike(ranges, i, tolerance) or _spike(ranges, last, tolerance))
        if joined and apart == 2:
            ranges[i - 1] = VOID
        label += not joined
        labels[i], last = label, i
    before = VOID
    for i in range(len(ranges) - 1):
        here, after = ranges[i], ranges[i + 1]
        if labels[i] >= 0 and 0.0 < min(before, after) < here < max(before, after):
            lone = labels[i] != labels[i - 1] and labels[i] != labels[i + 1]
            if lone:
                ranges[i], labels[i] = VOID, -1
        before = here
    return labels


@kernel
def denoised(ranges: Array, labels: Labels, step: float, noise: float) -> Array:
    """Each hit's range, averaged over the widest window that agrees with all narrower ones (Lepski's rule).

    So a flat surface loses most of its noise, a corner stays, and exact ranges do not change.
    """
    smooth, count = ranges.copy(), len(ranges)
    for i in range(count):
        if labels[i] < 0:
            continue
        total, used, k = ranges[i], 1, 0
        low, high = total - 2.5 * noise, total + 2.5 * noise
        for window in _WINDOWS:
            while k < min(window / (ranges[i] * step) - 0.5, 24.0):
                k += 1
                for j in (i - k, i + k):
                    if 0 <= j < count and labels[j] == labels[i]:
                        total, used = total + ranges[j], used + 1
            mean, doubt = total / used, 1.5 * noise / math.sqrt(used)
            smooth[i] = min(max(mean, low), high)
            if smooth[i] != mean:
                break
            low, high = max(low, mean - doubt), min(high, mean + doubt)
    return smooth


@kernel
def bridged(ranges: Array, widest: Labels) -> Array:
    """A run of void beams takes the word of the nearer side, if no longer than a beam in it allows."""
    filled, last, allowed = ranges.copy(), -1, 0
    for i in range(len(ranges)):
        if ranges[i] < 0.0:
            allowed = max(allowed, widest[i])
            continue
        if last >= 0 and i - last - 1 <= allowed:
            for k in range(last + 1, i):
                filled[k] = min(ranges[last], ranges[i])
        last, allowed = i, 0
    return filled


@kernel
def thinned(points: Array, ranges: Array, labels: Labels, noise: float) -> Mask:
    """Which hits to keep: each surface's ends, one in every `SPACING`, and the corners between those."""
    keep, last = np.zeros(len(points), np.bool_), 0
    for i in range(len(points)):
        if i == 0 or labels[i] != labels[i - 1]:
            keep[i], last = True, i
            continue
        dx, dy = points[i, 0] - points[last, 0], points[i, 1] - points[last, 1]
        chord = math.sqrt(dx * dx + dy * dy)
        if chord < SPACING * max(0.9, 0.5 * ranges[i]) and i + 1 < len(points) and labels[i + 1] == labels[i]:
            continue
        corner, most = i, (0.002 + 0.5 * noise) * chord
        for k in range(last + 1, i):
            off = abs((points[k, 0] - points[last, 0]) * dy - (points[k, 1] - points[last, 1]) * dx)
            if off > most:
                corner, most = k, off
        keep[i], keep[corner], last = True, True, i
    return keep


@kernel
def facets(points: Array, labels: Labels, x: float, y: float) -> tuple[Array, Labels]:
    """Evenly spaced hits as rows (x, y, n_x, n_y), with the normal towards a sensor, and their indices."""
    rows, indices, count, last = np.empty((len(points), 4)), np.empty(len(points), np.int64), 0, -1
    for i in range(1, len(points) - 1):
        px, py = points[i, 0], points[i, 1]
        reach = (0.045 + 0.015 * math.sqrt((px - x) ** 2 + (py - y) ** 2)) ** 2
        if labels[i - 1] != labels[i] or labels[i + 1] != labels[i]:
            continue
        if last >= 0 and (px - points[last, 0]) ** 2 + (py - points[last, 1]) ** 2 < reach:
            continue
        a, b = i - 1, i + 1
        while (
            a > 0
            and labels[a - 1] == labels[i]
            and (points[a, 0] - px) ** 2 + (points[a, 1] - py) ** 2 < reach
        ):
            a -= 1
        while b + 1 < len(points) and labels[b + 1] == labels[i]:
            if (points[b, 0] - px) ** 2 + (points[b, 1] - py) ** 2 >= reach:
                break
            b += 1
        nx, ny = points[a, 1] - points[b, 1], points[b, 0] - points[a, 0]
        length = math.copysign(math.sqrt(nx * nx + ny * ny), nx * (x - px) + ny * (y - py))
        if (
            length * length < reach
            or abs(nx * (points[a, 0] - px) + ny * (points[a, 1] - py)) > 0.3 * length**2
        ):
            continue  # too short to have a direction, or a corner
        rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = px, py, nx / length, ny / length
        indices[count], count, last = i, count + 1, i
    return rows[:count], indices[:count]
