"""Things too wide to have a middle that one scan could tell, such as a cart, a truck or a sliding door.

The velocity v of such a surface is the least that explains the evidence. Taken back by v·Δt, no hit of it may
lie where an earlier scan saw empty space. Taken on by v·Δt, no earlier hit may lie where this scan does.
What is hidden says nothing either way, so a surface that comes out from behind a corner is no harder.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._geometry.plane import Array, Mask, evenly
from ..._jit import kernel
from ..sensors.polar import Fan, seen_past

_FASTEST, _SLOWEST = 2.4, 0.12  # m/s
_MOST_POINTS = 32
_DEEPEST = 0.15  # m of empty space behind a hit, beyond which it is no more wrong
_THRIFT = 0.05  # m of such error that 1 m/s more must explain
_SPACING, _RADIUS, _DOUBT = 0.25, 0.15, 0.15  # m, m and m/s: of the discs that stand for a surface
_RANGE = 8.0  # m from the sensor
_NO_DISCS = np.empty((0, 6))


class Baseline(NamedTuple):
    """A scan ``age`` seconds old, and those of its hits on wide things that are now in empty space."""

    age: float
    fan: Fan
    left: Array


class BulkyMovers:
    """Of one laser. A surface moves if two scans in a row find much the same velocity for it."""

    def __init__(self) -> None:
        self._t, self._discs, self._found = -math.inf, _NO_DISCS, _NO_DISCS

    def discs(self, t: float) -> Array:
        """Rows as in a view's tracks, along the surfaces that move."""
        discs = self._discs.copy()
        discs[:, :2] += min(t - self._t, 1.0) * discs[:, 2:4]
        return discs

    def update(
        self,
        t: float,
        fan: Fan,
        noise: float,
        points: Array,
        entered: Mask,
        spans: Array,
        earlier: list[Baseline],
    ) -> Mask:
        """Which hits move. ``spans`` are the first and the number of those on each wide surface."""
        moving, found, confirmed = np.zeros(len(points), np.bool_), [_NO_DISCS], [_NO_DISCS]
        for first, count in spans.astype(int).tolist() if earlier else ():
            surface = points[first : first + count]
            near = [one._replace(left=_beside(one.left, surface, _FASTEST * one.age)) for one in earlier]
            if entered[first : first + count].sum() + sum(len(one.left) for one in near) < 3:
                continue
            if (velocity := _velocity(_some(surface), fan, 1.5 * noise, near)) is not None:
                found.append(discs := _discs_along(surface, velocity))
                if self._was_found(discs):
                    moving[first : first + count] = True
                    confirmed.append(discs[np.hypot(*(discs[:, :2] - fan[:2]).T) < _RANGE])
        self._t, self._found, self._discs = t, np.concatenate(found), np.concatenate(confirmed)
        return moving

    def _was_found(self, discs: Array) -> bool:
        alike = self._found[np.hypot(*(self._found[:, 2:4] - discs[0, 2:4]).T) < 0.5]
        return len(_beside(alike[:, :2], discs[:, :2], 0.5)) > 0


def _velocity(surface: Array, fan: Fan, slack: float, earlier: list[Baseline]) -> Array | None:
    """None if it hardly moves, or if no motion explains most of the evidence."""

    def errors(velocities: Array) -> Array:
        """For each baseline and velocity."""
        return np.array(
            [
                _errors(then, surface, -age * velocities, slack) + _errors(fan, left, age * velocities, slack)
                for age, then, left in earlier
            ]
        )

    best, step, count = np.zeros(2), 0.3, round(_FASTEST / 0.3)
    for _ in range(3):
        side = step * np.arange(-count, count + 1.0)
        tried = best + np.dstack(np.meshgrid(side, side)).reshape(-1, 2)
        best, step, count = (
            tried[(errors(tried).sum(axis=0) + _THRIFT * np.hypot(*tried.T)).argmin()],
            step / 3,
            2,
        )
    (moved, still), speed = errors(np.array([best, (0.0, 0.0)])).T, math.hypot(*best)
    # Each baseline must show as much motion as it is long enough for, or the thing has only been put down.
    shown = (still > moved + _DEEPEST / 2) | (speed * np.array([one.age for one in earlier]) < _DEEPEST)
    return best if speed > _SLOWEST and moved.sum() < 0.3 * still.sum() and shown.all() else None


@kernel
def _errors(fan: Fan, points: Array, shifts: Array, slack: float) -> Array:
    """For each shift of the points, how far they lie in the fan's empty space."""
    errors = np.zeros(len(shifts))
    for k in range(len(shifts)):
        for i in range(len(points)):
            past = seen_past(fan, points[i, 0] + shifts[k, 0], points[i, 1] + shifts[k, 1], 0.0)
            errors[k] += min(max(past - slack, 0.0), _DEEPEST)
    return errors


def _some(points: Array) -> Array:
    """Evenly chosen, with both ends."""
    return points[np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS)).astype(int)]


def _beside(points: Array, surface: Array, reach: float) -> Array:
    if not len(points):
        return np.empty((0, 2))
    gaps = np.hypot(*(points[:, None] - _some(surface)).T).min(axis=0)
    return _some(points[gaps < reach])


def _discs_along(surface: Array, velocity: Array) -> Array:
    # Noise would lengthen a line through every hit.
    places = evenly(surface[np.linspace(0, len(surface) - 1, 12).astype(int)], _SPACING)
    return np.column_stack([places, np.tile((*velocity, _RADIUS, _DOUBT), (len(places), 1))])
