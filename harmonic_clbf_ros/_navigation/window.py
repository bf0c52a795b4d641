"""The field in a window round the robot, solved anew for each scan.

It solves the whole map's equation, ∇²h = h/ℓ² (ℓ = ∞ for the harmonic field), on a regular lattice, where
P1 elements give the five-point stencil. h is 0 wherever the body would touch a wall or a mark. On the rim
it is max(H − H₀, 0), with H the whole map's field and H₀ its value just ahead of the robot. So the window
leads only to places that are nearer the goal, or to none, and then the whole map must be solved again.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._field.factor import STAGE, factorise, substitute
from .._field.field import Field
from .._geometry.plane import Array, segment_distance
from .._jit import kernel, long_kernel

SPACING = 0.05  # m
_NODES = 81  # along a side
HALF_WIDTH = SPACING * (_NODES - 1) / 2
_PLACES = np.stack(np.meshgrid(*[np.arange(_NODES, dtype=np.int32)] * 2), axis=-1)  # (column, row)
_RIM = (_PLACES % (_NODES - 1) == 0).any(axis=-1)


@dataclass(frozen=True)
class Window:
    """h at the nodes [row, column] of a lattice, and the field that takes over at its rim and at the goal."""

    h: Array
    corner: tuple[float, float]
    outer: Field

    def _log_h(self, points: Array) -> Array:
        """At the nearest node; -inf where there is no field."""
        column, row = np.rint((points - self.corner) / SPACING).clip(0, _NODES - 1).astype(int).T
        with np.errstate(divide="ignore"):
            return np.log(self.h[row, column])

    def _line(self, x: float, y: float, length: float) -> tuple[Array, bool]:
        """As `Field._line`."""
        left, bottom = self.corner
        nodes, short = _ascend(self.h, (x - left) / SPACING, (y - bottom) / SPACING, length / SPACING)
        line = nodes * SPACING + self.corner
        column, row = (min(max(round(place), 0), _NODES - 1) for place in nodes[-1].tolist())
        if not short or self.h[row, column] <= 0:
            return line, False
        rest, ends = self.outer._line(line[-1, 0], line[-1, 1], length - len(line) * SPACING / 2 + SPACING)
        return np.vstack([line, rest[1:]]), ends


def solve_window(
    outer: Field, line: tuple[Array, bool], segments: Array, radius: float, screening: float
) -> Window:
    """The window at the start of ``line``, a descent line of ``outer``, for a disc among ``segments``."""
    points, ends = line
    left, bottom = np.rint(points[0] / SPACING) * SPACING - HALF_WIDTH
    room = _room(segments, left, bottom, max(radius, 0.75 * SPACING))
    nodes = _PLACES * SPACING + (left, bottom)

    h = np.where(_RIM | (room <= 0), 0.0, -1.0)  # negative where it is unknown
    if not (ends and np.abs(points - points[0]).max() < HALF_WIDTH - 0.5):
        ahead = np.hypot(*(points - points[0]).T) <= 0.5
        base = outer._log_h(points[np.logical_and.accumulate(ahead)]).max()
        rise = outer._log_h(nodes[_RIM]) - (base if np.isfinite(base) else 0.0)
        h[_RIM] = np.expm1(rise.clip(0, 300)) * (room[_RIM] > 0)
    at_goal = (np.hypot(*np.moveaxis(nodes - outer._target, -1, 0)) <= 1.5 * SPACING) & (room > 0)
    h[at_goal] = 2 * max(h.max(), 1.0)

    free = h < 0
    numbers = np.where(free, np.cumsum(free).reshape(h.shape) - 1, -1)
    entries, columns, starts, load = _stencil(room, h, numbers, (SPACING / screening) ** 2)
    values = np.zeros(len(load))
    if load.any():
        factor, order = factorise(sparse.csr_matrix((entries, columns, starts)), _PLACES[free])
        sources = np.flatnonzero(load[order])
        first, mantissas, stages = substitute(factor, sources, load[order[sources]])
        values[order[first : first + len(stages)]] = mantissas * STAGE**stages
    h[free] = values
    return Window(h, (left, bottom), outer)


def warm_up() -> None:
    """Compile the kernels."""
    room = _room(np.zeros((1, 4)), 0.0, 0.0, 0.1)
    _stencil(room, room, np.full(room.shape, -1), 0.0)
    _ascend(room, 1.0, 1.0, 1.0)


@long_kernel
def _room(segments: Array, left: float, bottom: float, radius: float) -> Array:
    """The clearance of the disc at each node, where it is less than one spacing."""
    room, reach = np.full((_NODES, _NODES), SPACING), radius + SPACING
    for i in range(len(segments)):
        ax, ay = segments[i, 0] - left, segments[i, 1] - bottom
        bx, by = segments[i, 2] - left, segments[i, 3] - bottom
        c0, c1 = int((min(ax, bx) - reach) / SPACING), int((max(ax, bx) + reach) / SPACING) + 1
        r0, r1 = int((min(ay, by) - reach) / SPACING), int((max(ay, by) + reach) / SPACING) + 1
        for row in range(max(r0, 0), min(r1, _NODES)):
            for column in range(max(c0, 0), min(c1, _NODES)):
                gap = segment_distance(column * SPACING, row * SPACING, ax, ay, bx, by) - radius
                room[row, column] = min(room[row, column], gap)
    return room


@long_kernel
def _stencil(
    room: Array, h: Array, numbers: NDArray[np.int64], screening: float
) -> tuple[Array, NDArray[np.int32], NDArray[np.int32], Array]:
    """The matrix by rows, and the load, for the nodes that have ``numbers``; the others take their ``h``.

    A boundary at the share θ of an edge adds 1/θ to the diagonal, so the field does not snap to the lattice.
    """
    entries, columns = np.empty(5 * h.size), np.empty(5 * h.size, np.int32)
    starts, load = np.zeros(h.size + 1, np.int32), np.zeros(h.size)
    size = count = 0
    for row in range(_NODES):
        for column in range(_NODES):
            if numbers[row, column] < 0:
                continue
            diagonal, here = screening, room[row, column]
            for r, c in ((row - 1, column), (row, column - 1), (row + 1, column), (row, column + 1)):
                diagonal += min(30.0, (here - room[r, c]) / here) if room[r, c] <= 0.0 else 1.0
                if numbers[r, c] < 0:
                    load[size] += h[r, c]
                else:
                    entries[count], columns[count], count = -1.0, numbers[r, c], count + 1
            entries[count], columns[count], count = diagonal, size, count + 1
            size += 1
            starts[size] = count
    return entries[:count], columns[:count], starts[: size + 1], load[:size]


@kernel
def _ascend(h: Array, x: float, y: float, length: float) -> tuple[Array, bool]:
    """The line up h, in lattice units, and whether it ended before ``length``, at the rim or the goal."""
    line = np.empty((int(2.0 * length) + 2, 2))
    count, level = 0, 0.0
    back_x, back_y = x, y
    while count < len(line):
        if not (1.0 <= x < _NODES - 2.0 and 1.0 <= y < _NODES - 2.0):
            break
        column, row = int(x), int(y)
        value = gx = gy = 0.0
        for r in range(row, row + 2):
            for c in range(column, column + 2):
                weight = (1.0 - abs(x - c)) * (1.0 - abs(y - r))
                value += weight * h[r, c]
                gx += weight * (h[r, c + 1] - h[r, c - 1])
                gy += weight * (h[r + 1, c] - h[r - 1, c])
        slope = math.hypot(gx, gy)
        if value > level and slope > 0.0:
            line[count, 0], line[count, 1] = back_x, back_y = x, y
            count, level = count + 1, value
            x, y = x + 0.5 * gx / slope, y + 0.5 * gy / slope
            continue
        # A saddle or a sharp ridge: go on from the highest node nearby, which the maximum principle provides.
        best = level
        for r in range(int(back_y + 0.5) - 1, int(back_y + 0.5) + 2):
            for c in range(int(back_x + 0.5) - 1, int(back_x + 0.5) + 2):
                if h[r, c] > best:
                    best, x, y = h[r, c], float(c), float(r)
        if count == 0 or best <= level or value == best:
            break
    line[0, 0], line[0, 1] = (line[0, 0], line[0, 1]) if count else (back_x, back_y)
    return line[: max(count, 1)], 0 < count < len(line)
