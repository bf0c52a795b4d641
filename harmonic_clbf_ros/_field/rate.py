"""Condition 5 for a robot: the safety condition, and the rate λ with the set on which it holds."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from .._config import Config
from .._geometry.grid import to_map
from .._geometry.plane import Array
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .certificate import CriticalPoint
from .field import Field, grid_of, table_of
from .lookup import LEAST_PATCH_SLOPE
from .whole_mesh import WholeMesh, whole_mesh

CONE = math.radians(60.0)  # half its angle
MARGIN = 0.1  # m round each critical point
_LEVELS = (0.5, 0.9, 0.99, 1.0)


@dataclass(frozen=True)
class Rate:
    """λ where 0 < V < ``level``, `MARGIN` from critical points, for motion within `CONE` of −∇V."""

    level: float
    log10: float  # λ itself may be far below the smallest double

    def __str__(self) -> str:
        """Three digits, rounded down, so that the printed λ holds too."""
        exponent = math.floor(self.log10)
        mantissa = math.floor(100 * 10 ** (self.log10 - exponent)) / 100
        return f"{mantissa * 10**exponent:.3g}" if abs(exponent) < 4 else f"{mantissa:.2f}e{exponent}"


def top_speed(config: Config) -> float:
    """The most that the input set allows along the heading, either way; or the quadrotor's speed limit."""
    robot = make_robot(config)
    return robot.drive().top[0] if isinstance(robot, GroundRobot) else config.max_linear_vel


def safety_bound(field: Field, config: Config) -> float:
    """sup_x inf_u ⟨f, ∇V⟩, which must not be positive.

    For a ground robot ⟨f, ∇V⟩ = v ‖∇V‖ cos α, with α the angle from the heading to ∇V, and v may have either
    sign: the worst heading is across the gradient. The quadrotor's ⟨f, ∇V⟩ = ∇V·(ẋ, ż) has no input in it,
    so it is positive whenever the quadrotor flies uphill; the bound is for speeds up to `top_speed`.
    """
    slopes = _log_slopes(whole_mesh(table_of(field)), grid_of(field).resolution)
    steepest = math.exp(np.fmax.reduce(slopes, None, initial=-math.inf))
    cosines = np.linspace(-1.0, 1.0, 201)
    ways = [-1.0, 1.0] if isinstance(make_robot(config), GroundRobot) else [1.0]
    speeds = top_speed(config) * np.array(ways)
    return float(np.outer(steepest * cosines, speeds).min(axis=1).max()) + 0.0


def rates(field: Field, config: Config, critical_points: tuple[CriticalPoint, ...]) -> list[Rate]:
    """λ = v cos(`CONE`) min ‖∇V‖ / V on some sublevel sets, with each triangle taken at its worst."""
    table, mesh = table_of(field), whole_mesh(table_of(field))
    corners = mesh.log_h[mesh.triangles]
    counted = (corners.max(axis=1) > -math.inf) & (corners.min(axis=1) < -1e-12)
    counted &= ~mesh.patched[mesh.triangles].all(axis=1)
    if critical_points:
        tree = cKDTree([(point.x, point.y) for point in critical_points])
        gaps, nearest = tree.query(to_map(grid_of(field), mesh.vertices), distance_upper_bound=MARGIN)
        counted &= ~(
            (gaps[mesh.triangles] < MARGIN).all(axis=1) & (np.ptp(nearest[mesh.triangles], axis=1) == 0)
        )
    slopes, corners = _log_slopes(mesh, grid_of(field).resolution)[counted], corners[counted]
    in_patch = math.inf
    if table.patch.radius > 0.0:
        in_patch = (
            math.log(LEAST_PATCH_SLOPE / (table.patch.radius * grid_of(field).resolution)) - table.log_level
        )

    found = []
    for level in _LEVELS:
        meets = corners.max(axis=1) > (math.log1p(-level) if level < 1.0 else -math.inf)
        log_v = np.log(np.minimum(-np.expm1(corners[meets].min(axis=1)), level))
        least = min((slopes[meets] - log_v).min(initial=math.inf), in_patch - math.log(level))
        if math.isfinite(least):
            found.append(Rate(level, (least + math.log(top_speed(config) * math.cos(CONE))) / math.log(10)))
    return found


def _log_slopes(mesh: WholeMesh, resolution: float) -> Array:
    """log ‖∇V‖ on each triangle, per metre; NaN where there is no field."""
    corners, (a, b, c) = mesh.log_h[mesh.triangles], mesh.vertices[mesh.triangles.T] * resolution
    top = corners.max(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        h = np.exp(corners - top[:, None])
        # 2 × area × ∇h, turned through 90°
        turned = (h[:, 1:2] - h[:, :1]) * (c - a) - (h[:, 2:] - h[:, :1]) * (b - a)
        twice_area = (b - a)[:, 0] * (c - a)[:, 1] - (b - a)[:, 1] * (c - a)[:, 0]
        return top + np.log(np.hypot(*turned.T) / twice_area)
