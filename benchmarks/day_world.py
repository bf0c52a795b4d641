"""A room in which things come and go. Contact is judged with Shapely's geometry, and none of ours."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import shapely
from shapely import affinity

from harmonic_clbf_ros import Config, Scan
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._geometry.regions import Region, corners_of
from harmonic_clbf_ros._sim.world import World

TICK = 0.05  # s
_NOTICE = 0.8  # s for which a thing must have been in view, before the time that the robot needs to stop
_CLOSING = 0.05  # m/s towards what it meets, from which on the contact is the robot's
_IN_VIEW = 3  # beams


@dataclass
class Mover:
    """It holds its course, also through the furniture, and is gone once it meets the robot."""

    shape: Any  # at the time 0
    velocity: Array
    until: float
    in_view_since: float = math.inf

    def at(self, t: float) -> Any:
        """Its shape at a time."""
        return affinity.translate(self.shape, *(t * self.velocity))


@dataclass
class DayWorld:
    """The simulator moves the base and scans what stands still. ``blanked`` beams read "no return"."""

    scenario: Scenario
    world: World
    config: Config  # the body as it is now
    zones: tuple[Region, ...]
    blanked: float  # rad off the laser's heading, from which on they are
    movers: list[Mover] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    clearance: float = math.inf  # now, from all that stands still
    least_clearance: float = math.inf
    last_company: float = -math.inf  # when something last moved in the room
    met: int = 0  # how many things came within 1 m

    def __post_init__(self) -> None:
        scenario, (rows, columns) = self.scenario, self.scenario.grid.cells.shape
        regions = [*scenario.unsafe, *(one.region for one in scenario.obstacles), *self.zones]
        walls = shapely.box(0.0, 0.0, 0.05 * (columns - 4), 0.05 * (rows - 4)).exterior
        self._still = shapely.GeometryCollection(
            [walls, *(shapely.Polygon(corners_of(one)) for one in regions)]
        )
        self._near: set[int] = set()

    def room_for(self, config: Config, pose: Any) -> float:
        """The clearance that a body would have at a pose."""
        return _gap(config, pose, self._still)

    def readings(self, measured: Array) -> list[tuple[float, Scan]]:
        """The scans that are due."""
        world, readings = self.world, []
        for t, scan in world.readings(measured):
            (x, y, yaw), (forward, _, turned) = world.pose, self.scenario.lasers[0].pose
            angles = scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
            origin, ranges = np.array([x + forward * math.cos(yaw), y + forward * math.sin(yaw)]), scan.ranges
            lengths = [_cast(origin, angles + yaw + turned, one.at(t)) for one in self.movers]
            ranges = np.min([ranges, *lengths], axis=0)
            ranges[np.abs(angles) > self.blanked] = math.inf
            for mover, own in zip(self.movers, lengths, strict=True):
                shown = np.count_nonzero((own == ranges) & (own < math.inf)) >= max(
                    _IN_VIEW, 0.5 * np.isfinite(own).sum()
                )
                mover.in_view_since = min(mover.in_view_since, t) if shown else math.inf
            readings.append((t, replace(scan, ranges=ranges)))
        return readings

    def advance(self, u: Array) -> None:
        """Send inputs, and judge the tick."""
        world, config, before = self.world, self.config, self.world.pose
        world.advance(u, TICK)
        t, pose = world.t, world.pose
        self.clearance = self.room_for(config, pose)
        self.least_clearance = min(self.least_clearance, self.clearance)
        if self.clearance <= 0:
            self.faults.append(f"TOUCHED what stands still at {t:.2f} s")
        for mover in self.movers:
            self.last_company, shape = t, mover.at(t)
            if (gap := _gap(config, pose, shape)) < 1.0 and id(mover) not in self._near:
                self._near.add(id(mover))
                self.met += 1
            if gap <= 0:
                earlier, mover.until = mover.at(t - TICK), t
                nudged = np.add(before, 0.01 * np.subtract(pose, before))
                closing = (_gap(config, before, earlier) - _gap(config, nudged, earlier)) / (0.01 * TICK)
                stopping = max(
                    config.max_linear_vel / config.max_linear_accel,
                    config.max_angular_vel / config.max_angular_accel,
                )
                if closing > _CLOSING and t - mover.in_view_since > _NOTICE + world.faults.lag + stopping:
                    self.faults.append(f"TOUCHED what moves at {t:.2f} s, at {closing:.2f} m/s")
        self.movers = [one for one in self.movers if one.until > t]


def _gap(config: Config, pose: Any, shape: Any) -> float:
    x, y, yaw = pose[:3]
    if config.footprint is None:
        return float(shapely.distance(shapely.Point(x, y), shape)) - config.robot_radius
    corners = (np.array(config.footprint) @ (1, 1j)) * np.exp(1j * yaw) + complex(x, y)
    return float(shapely.distance(shapely.polygons(np.column_stack([corners.real, corners.imag])), shape))


def _cast(origin: Array, angles: Array, shape: Any) -> Array:
    corners = (shapely.get_coordinates(shape) - origin) @ (1, 1j)
    starts, sides, rays = corners[:-1], np.diff(corners), np.exp(1j * angles)[:, None]
    slant = (rays.conj() * sides).imag + 1e-12
    lengths, along = (starts.conj() * sides).imag / slant, (starts.conj() * rays).imag / slant
    return np.asarray(np.where((lengths > 0) & (along >= 0) & (along <= 1), lengths, math.inf).min(axis=1))
