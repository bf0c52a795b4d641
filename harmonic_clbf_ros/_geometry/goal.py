"""A goal: a point with a tolerance and perhaps a heading, or a region."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .plane import numbers
from .regions import Region


@dataclass(frozen=True)
class Goal:
    """For a region, (x, y) is the middle of its bounds and there is no heading."""

    x: float
    y: float
    yaw: float | None = None
    region: Region | None = None

    def gap(self, x: float, y: float, tolerance: float) -> float:
        """How far a point is outside the region, or the tolerance round a point goal; negative inside."""
        if self.region is not None:
            return float(self.region.distance(np.array([[x, y]]))[0])
        return math.hypot(x - self.x, y - self.y) - tolerance

    def __str__(self) -> str:
        return f"{'goal' if self.region is None else 'goal region at'} ({self.x:g}, {self.y:g})"


def as_goal(value: Any) -> Goal:
    """What users pass as a goal: (x, y), (x, y, yaw), or a scenario's goal region."""
    if isinstance(value, Goal):
        return value
    if isinstance(value, Region):
        x_min, x_max, y_min, y_max = value.bounds
        return Goal((x_min + x_max) / 2, (y_min + y_max) / 2, region=value)
    x, y, *yaw = numbers(value, "a goal, (x, y) or (x, y, yaw),", 2, 3)
    return Goal(x, y, yaw[0] if yaw else None)
