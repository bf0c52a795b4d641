"""A line pulled taut and pushed clear of obstacles, with both ends held."""

import math

import numpy as np

from ..._geometry.buckets import Buckets, either_side
from ..._geometry.plane import Array
from ..._jit import inner_kernel, kernel

_TENSION, _BENDING = 0.25, 0.42  # the lengths over which each outweighs a push, as shares of the wanted gap
_SLOPE = 0.4  # by which it moves off from an end that lies too near something
_STEP = 0.4  # m that a point may move in one round


@inner_kernel
def along(points: Array, k: int, stride: int) -> tuple[float, float]:
    """The unit vector along a line at a point."""
    before, after = max(k - stride, 0), min(k + stride, len(points) - 1)
    dx, dy = points[after, 0] - points[before, 0], points[after, 1] - points[before, 1]
    length = math.sqrt(dx * dx + dy * dy)
    return (dx / length, dy / length) if length > 0.0 else (1.0, 0.0)


@kernel
def relax(
    points: Array, spacing: float, buckets: Buckets, half_width: float, wanted: float, held: float
) -> None:
    """One round. Points ``spacing`` apart move across the line by the offsets o that minimise

        ∫ T |p′|² + B |p″|² + held o² + Σ w max(0, wanted − gap)²,

    where the sum is over the nearest obstacle on either side, whose gap is taken as linear in o. The weight w
    rises as the way narrows, so that the line keeps to the middle of a door.
    """
    count = len(points)
    normals, gaps, slopes = np.empty((count, 2)), np.empty((count, 2)), np.empty((count, 2))
    for k in range(count):
        along_x, along_y = along(points, k, 2)
        lx, ly, rx, ry = either_side(buckets, points[k, 0], points[k, 1], along_x, along_y, wanted + _STEP)
        normals[k, 0], normals[k, 1] = -along_y, along_x
        for side, (dx, dy) in enumerate(((lx, ly), (rx, ry))):
            gaps[k, side] = math.sqrt(dx * dx + dy * dy) + 1e-9
            slopes[k, side] = (along_x * dy - along_y * dx) / gaps[k, side]
    shape = _shape(points, normals, (_TENSION * wanted / spacing) ** 2, (_BENDING * wanted / spacing) ** 4)
    first, last, offsets = min(gaps[0, 0], gaps[0, 1]), min(gaps[-1, 0], gaps[-1, 1]), np.zeros(count)
    pushes = np.zeros((count, 2), np.bool_)
    for _ in range(4):  # a push that has once been needed stays, or two sets of them could alternate
        system = shape.copy()
        for k in range(count):
            aim = min(wanted, first + _SLOPE * k * spacing, last + _SLOPE * (count - 1 - k) * spacing)
            room = 0.5 * (min(gaps[k, 0], wanted) + min(gaps[k, 1], wanted)) - half_width
            weight = ((wanted - half_width) / (max(room, 0.0) + 0.1 * (wanted - half_width))) ** 2
            system[k, 0] += held + 1e-6 if 0 < k < count - 1 else 1e12
            for side in range(2):
                pushes[k, side] |= gaps[k, side] + slopes[k, side] * offsets[k] < aim
                if pushes[k, side]:
                    system[k, 0] += weight * (0.1 + 0.9 * slopes[k, side] ** 2)
                    system[k, 3] += weight * slopes[k, side] * max(aim - gaps[k, side], -_STEP)
        _solve(system, offsets)
    share = 1.0
    for k in range(count):  # no point may get even halfway to an obstacle
        most = 0.5 * gaps[k, 0 if offsets[k] > 0.0 else 1]
        share = min(share, most / (abs(offsets[k]) + 1e-12))
    for k in range(count):
        points[k, 0] += share * offsets[k] * normals[k, 0]
        points[k, 1] += share * offsets[k] * normals[k, 1]


@kernel
def _shape(points: Array, normals: Array, tension: float, bending: float) -> Array:
    """The first two terms' normal equations: rows of the diagonal, the next two entries, and the load."""
    system = np.zeros((len(points), 4))
    for weight, stencil, size in ((tension, (-1.0, 1.0, 0.0), 2), (bending, (1.0, -2.0, 1.0), 3)):
        for k in range(len(points) - size + 1):
            dx = dy = 0.0
            for i in range(size):
                dx, dy = dx + stencil[i] * points[k + i, 0], dy + stencil[i] * points[k + i, 1]
            for i in range(size):
                nx, ny = normals[k + i, 0], normals[k + i, 1]
                system[k + i, 3] -= weight * stencil[i] * (nx * dx + ny * dy)
                for j in range(i, size):
                    cosine = nx * normals[k + j, 0] + ny * normals[k + j, 1]
                    system[k + i, j - i] += weight * stencil[i] * stencil[j] * cosine
    return system


@kernel
def _solve(system: Array, x: Array) -> None:
    """Gaussian elimination of a symmetric system with five diagonals."""
    count = len(x)
    for k in range(count):
        for i in range(1, min(3, count - k)):
            factor = system[k, i] / system[k, 0]
            for j in range(i, 3):
                system[k + i, j - i] -= factor * system[k, j]
            system[k + i, 3] -= factor * system[k, 3]
    for k in range(count - 1, -1, -1):
        x[k] = system[k, 3]
        for i in range(1, min(3, count - k)):
            x[k] -= system[k, i] * x[k + i]
        x[k] /= system[k, 0]
