"""The robot of the benchmarks among people and other robots: a disc of 0.25 m that drives at 1 m/s."""

import math
from typing import Any

import numpy as np

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._robots.catalogue import make_robot
from harmonic_clbf_ros._sim.base import SimulatedBase
from harmonic_clbf_ros._sim.laser import take_scan

from .runs import Record

RADIUS, TICK = 0.25, 0.05
LASER = Laser(beams=720, range_max=10.0, frequency=10.0, noise=0.01)


def disc_outline(centres: Array, radius: float) -> Array:
    """Discs, as the simulated laser takes them."""
    return np.column_stack([centres, centres, np.full(len(centres), radius)])


class Rover:
    """A navigator on a base that acts one tick late, within its acceleration limits."""

    def __init__(self, grid: Grid, start: Any, goal: Any, rng: np.random.Generator, robot: str) -> None:
        config = Config(
            robot=robot,
            robot_radius=RADIUS,
            max_linear_vel=1.0,
            max_angular_vel=1.5,
            max_linear_accel=1.5,
            max_angular_accel=3.0,
        )
        self._robot, self._rng = make_robot(config), rng
        self._drive = SimulatedBase(self._robot, Imperfections(delay_ticks=1, limit_acceleration=True), rng)
        self.state = np.zeros(len(self._robot.state_names))
        self.state[:3], self.velocity = start, np.zeros(2)
        self.navigator, self.record = Navigator(config), Record(config)
        self.navigator.set_map(grid)
        self.navigator.set_goal(goal)

    def look(self, t: float, outline: Array) -> None:
        """Scan an outline."""
        x, y, yaw = self.state[:3].tolist()
        self.navigator.observe(t, take_scan(LASER, (x, y, yaw), outline, self._rng))

    def move(self, t: float, clearance: float) -> None:
        """One tick."""
        before = self.state
        u = self.record.step(self.navigator, t, before.copy(), before, clearance)
        self.state = self._robot.advance(before, self._drive.act(before, u, TICK), TICK)
        self.velocity = (self.state[:2] - before[:2]) / TICK

    def has_reached(self, goal: Any) -> bool:
        """Does it say that it has arrived, and is that true."""
        near = math.dist(self.state[:2], goal[:2]) <= self.navigator.config.xy_goal_tolerance + 0.05
        return self.navigator.status == "arrived" and near
