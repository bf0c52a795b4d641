"""How far a sensor saw in each direction, and whether it saw past a point."""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.plane import Array, Mask
from ..._jit import inner_kernel, kernel


class Fan(NamedTuple):
    """Ray i leaves (x, y) along first + i · step, with step > 0. ``empty`` is -1 where nothing is known."""

    x: float
    y: float
    first: float
    step: float
    near: float  # the least range that it can measure
    empty: Array


def ends(fan: Fan, lengths: Array, which: Mask) -> Array:
    """Where some of the rays end, if they are so long."""
    angles, lengths = fan.first + fan.step * np.flatnonzero(which), lengths[which]
    return np.column_stack([fan.x + lengths * np.cos(angles), fan.y + lengths * np.sin(angles)])


@inner_kernel
def bearing(x: float, y: float) -> float:
    """atan2(y, x) to within 2e-5, in a third of the time (Abramowitz and Stegun, 4.4.47)."""
    ax, ay = abs(x), abs(y)
    q = min(ax, ay) / (max(ax, ay) + 1e-300)
    s = q * q
    angle = q * (0.999866 + s * (-0.3302995 + s * (0.180141 + s * (-0.085133 + s * 0.0208351))))
    angle = 0.5 * math.pi - angle if ay > ax else angle
    angle = math.pi - angle if x < 0.0 else angle
    return -angle if y < 0.0 else angle


@inner_kernel
def locate(fan: Fan, x: float, y: float) -> tuple[float, float]:
    """A point's place among the rays, as a fractional index from -0.5 up, and its range."""
    dx, dy = x - fan.x, y - fan.y
    turns = (bearing(dx, dy) - fan.first + 0.5 * fan.step) * (1 / math.tau)
    return (turns - math.floor(turns)) * math.tau / fan.step - 0.5, math.sqrt(dx * dx + dy * dy)


@inner_kernel
def ray(fan: Fan, index: int) -> int:
    """An index, taken round the seam of a full circle; -1 out of view."""
    count = len(fan.empty)
    if 0 <= index < count:
        return index
    return index % count if (count + 1.5) * fan.step > math.tau else -1


@inner_kernel
def shortest(fan: Fan, place: float, spread: float) -> float:
    """The least that was seen by the two rays beside a place, and by ``spread`` more on each side."""
    least = math.inf
    for k in range(math.floor(place - spread + 0.01), math.ceil(place + spread - 0.01) + 1):
        i = ray(fan, k)
        if i < 0:
            return -1.0
        least = min(least, fan.empty[i])
    return least


@inner_kernel
def seen_past(fan: Fan, x: float, y: float, aside: float) -> float:
    """How far beyond a point all rays went that pass within ``aside`` of it; negative if one did not."""
    place, away = locate(fan, x, y)
    if away < fan.near:
        return -1.0
    return shortest(fan, place, min(aside / (away * fan.step + 1e-9), 40.0)) - away


@kernel
def in_empty_space(fan: Fan, points: Array, noise: float) -> Mask:
    """Which points the rays went past, by more than errors of range and pose explain."""
    found = np.empty(len(points), np.bool_)
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        away = math.sqrt((x - fan.x) ** 2 + (y - fan.y) ** 2)
        found[i] = seen_past(fan, x, y, 0.02 + 0.006 * away) > 0.04 + 3.0 * noise + 0.005 * away
    return found
