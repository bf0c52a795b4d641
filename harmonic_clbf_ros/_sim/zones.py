"""The judge of keep-out and speed zones."""

import math

import numpy as np

from .._config import Config
from .._geometry.grid import FORBIDDEN, Grid, cell_at
from .._geometry.plane import Array
from .outlines import Neighbourhood, cells_outline, encloses, swept_gap

_ROUNDING = 1e-3  # m/s


class Zones:
    """No part of the body may enter a keep-out cell, nor its origin be too fast in a speed zone.

    A robot that finds itself in a keep-out zone is judged once it has left it. After the speed mask has
    changed, it has the time to brake.
    """

    def __init__(self, config: Config, body: Array, slip: float) -> None:
        self._config, self._body = config, body
        self._allowance = 1.0 + 4.0 * slip  # no command can rule out slip
        self.keepout: Grid | None = None
        self.speed_mask: Grid | None = None
        self.min_clearance = math.inf  # from keep-out cells
        self.most_of_limit = 0.0  # the highest share of a zone's limit that it drove at
        self._outline = np.empty((0, 5))
        self._near, self._has_been_out, self._braking_until = Neighbourhood(self._outline), False, 0.0

    def set_keepout(self, mask: Grid | None) -> None:
        """Judge by this mask from now on."""
        self.keepout, self._has_been_out = mask, False
        self._outline = np.empty((0, 5))
        if mask is not None:
            self._outline = cells_outline(mask, mask.cells == FORBIDDEN, beyond=False)
        self._near = Neighbourhood(self._outline)

    def set_speed_mask(self, mask: Grid | None, t: float, speed: float) -> None:
        """Judge by this mask, which comes at the time ``t`` while the robot has this ``speed``."""
        config = self._config
        reaction = config.command_delay + 1.0 / config.controller_frequency
        self.speed_mask = mask
        self._braking_until = t + (reaction + speed / config.max_linear_accel if speed else 0.0)

    def breach(self, t: float, poses: Array, reach: float, speed: float) -> str:
        """What is wrong with a step through ``poses``, in which the body keeps ``reach`` of the first."""
        x, y = poses[-1, :2].tolist()
        if len(self._outline):
            gap = swept_gap(self._near.around(poses[0, 0], poses[0, 1], reach), self._body, poses)
            if self._has_been_out:
                self.min_clearance = min(self.min_clearance, gap)
                if gap <= 0:
                    return f"its body entered a keep-out zone at ({x:.2f}, {y:.2f})"
            else:
                self._has_been_out = gap > 0 and not encloses(self._outline, poses[-1, :2])
        cell = None if self.speed_mask is None else cell_at(self.speed_mask, x, y)
        if cell is not None and 0 < cell < 100 and t >= self._braking_until:
            limit = self._config.max_linear_vel * (100 - cell) / 100
            self.most_of_limit = max(self.most_of_limit, speed / limit)
            if speed > self._allowance * limit + _ROUNDING:
                return f"it drove at {speed:.3f} m/s at ({x:.2f}, {y:.2f}), where the limit is {limit:.3f}"
        return ""
