"""Looking past the local minima of the Poisson field. The other fields have none."""

import math

import numpy as np

from .._config import Config
from .._field.lookup import sample
from .._field.table import Table
from .._field.trace import descent_line
from .._geometry.plane import Array
from .._jit import kernel
from .base import Situation

_RAYS = 24
_HOPS = 8
_LONGEST_HOP = 1.5  # m
_HOOK = 0.3  # m
_GAIN = 1e-3  # in log h: what counts as lower ground, and not as the mesh's roughness


def trap(situation: Situation, config: Config, within: float) -> str:
    """Says so if the descent line ends short of the goal, ``within`` this distance of the robot."""
    if config.field == "poisson" and not situation.line_ends_at_goal:
        x, y = situation.line[-1]
        if math.dist((x, y), situation.state[:2]) < within:
            return f"trapped in a local minimum of the poisson field at ({x:.2f}, {y:.2f})"
    return ""


@kernel
def past_minima(table: Table, line: Array, reached: bool) -> tuple[Array, bool]:
    """``line``, continued from each minimum that it ends in by a straight hop to the nearest lower V.

    A hop is at most `_LONGEST_HOP` long. Where none finds lower ground, the line ends in the minimum.
    """
    for _ in range(_HOPS):
        x, y = line[-1, 0], line[-1, 1]
        if reached or len(descent_line(table, x, y, table.frame.resolution)[0]) > 1:
            break
        count, dx, dy = _hop(table, x, y, _LONGEST_HOP)
        if count == 0:
            break
        rest, reached = descent_line(table, x + count * dx, y + count * dy, _LONGEST_HOP)
        longer = np.empty((len(line) + count - 1 + len(rest), 2))
        for i in range(len(longer)):
            k = i - len(line) + 1
            if k <= 0:
                longer[i, 0], longer[i, 1] = line[i, 0], line[i, 1]
            elif k < count:
                longer[i, 0], longer[i, 1] = x + k * dx, y + k * dy
            else:
                longer[i, 0], longer[i, 1] = rest[k - count, 0], rest[k - count, 1]
        line = _without_hook(table, longer)
    return line, reached


@kernel
def _without_hook(table: Table, line: Array) -> Array:
    """A line that leads into a minimum beside the robot and back out, cut short where the ground is safe."""
    x, y, step = line[0, 0], line[0, 1], table.frame.resolution
    for i in range(len(line) - 1, 1, -1):
        dx, dy = line[i, 0] - x, line[i, 1] - y
        count = 1 + int(math.hypot(dx, dy) / step)
        safe = count * step < _HOOK
        for k in range(1, count if safe else 0):
            safe &= sample(table, x + k * dx / count, y + k * dy / count)[0] > -math.inf
        if safe:
            line[i - 1, 0], line[i - 1, 1] = x, y
            return line[i - 1 :]
    return line


@kernel
def _hop(table: Table, x: float, y: float, length: float) -> tuple[int, float, float]:
    """How many steps of which (dx, dy) lead over safe ground to a lower V soonest; 0 if none do."""
    level, stride = sample(table, x, y)[0] + _GAIN, table.frame.resolution
    best, most = (0, 0.0, 0.0), int(length / stride)
    for ray in range(_RAYS):
        angle = 2.0 * math.pi * ray / _RAYS
        dx, dy = stride * math.cos(angle), stride * math.sin(angle)
        for count in range(1, most):
            log_h = sample(table, x + count * dx, y + count * dy)[0]
            if log_h > level:
                best, most = (count, dx, dy), count
            if log_h > level or log_h == -math.inf:
                break
    return best
