"""The judge of a car's path. It shares no geometry with the package."""

import math
from typing import NamedTuple

import numpy as np

from .plants import Array, Walls

_STRETCH = 0.25  # m over which curvature is measured, since a planner may round its headings
_STEP = 0.02  # m and rad between the poses at which the body is placed
_SLACK = 0.05  # of the curvature, and of the way that may be sideways


class Verdict(NamedTuple):
    """Of a path (x, y, yaw) of the middle of the rear axle."""

    length: float
    clearance: float  # 0 if the body touches
    curvature: float  # the highest, as a share of what the car can do
    sideways: float  # the highest share of the way that is across its heading
    reversals: int
    miss: tuple[float, float]  # m and rad, the worse of both ends

    @property
    def is_drivable(self) -> bool:
        """Could the car keep to it."""
        return self.curvature <= 1 + _SLACK and self.sideways <= _SLACK


def judge(path: Array, start: Array, goal: Array, walls: Walls, footprint: Array, radius: float) -> Verdict:
    """``radius`` is the least in which the car can turn."""
    places, yaws = path[:, 0] + 1j * path[:, 1], np.unwrap(path[:, 2])
    steps = np.diff(places) * np.exp(-0.5j * (yaws[1:] + yaws[:-1]))  # in the car's frame
    along, aside = (np.r_[0.0, np.cumsum(part)] for part in (np.abs(steps), steps.imag))
    first = np.arange(len(path))
    last = np.minimum(np.searchsorted(along, along + _STRETCH), len(path) - 1)
    stretches = np.maximum(along[last] - along[first], _STRETCH)
    gears = np.sign(steps.real[np.abs(steps.real) > 1e-4])

    progress = along + np.r_[0.0, np.cumsum(np.abs(np.diff(yaws)))]
    stations = np.r_[np.arange(0.0, progress[-1], _STEP), progress]
    corners = np.interp(stations, progress, places)[:, None] + np.outer(
        np.exp(1j * np.interp(stations, progress, yaws)), footprint @ (1, 1j)
    )
    ends = path[[0, -1]] - (start, goal)
    return Verdict(
        float(along[-1]),
        walls.clearance_of_polygons(np.stack([corners.real, corners.imag], axis=-1)),
        float((np.abs(yaws[last] - yaws[first]) / stretches).max()) * radius,
        float((np.abs(aside[last] - aside[first]) / stretches).max()),
        int(np.count_nonzero(np.diff(gears))),
        (float(np.hypot(*ends[:, :2].T).max()), max(abs(math.remainder(a, math.tau)) for a in ends[:, 2])),
    )
