"""The node's logic on a base that does as it is told, without ROS."""

import math

import numpy as np

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._geometry.goal import Goal
from harmonic_clbf_ros._mission.mission import Mission, Waypoint
from harmonic_clbf_ros._mission.odometry import Odometry
from harmonic_clbf_ros._mission.pilot import Pilot
from harmonic_clbf_ros._mission.report import report
from harmonic_clbf_ros._mission.sensors import ScanMessage
from harmonic_clbf_ros._mission.settings import NavigatorSettings

ANGLES = np.radians(np.arange(-180, 180))


def floor():
    """8 m by 4 m, with a thick wall that shuts off the last 1.5 m."""
    cells = np.zeros((40, 80), np.int8)
    cells[:, 55:65] = 100
    return Grid(cells, 0.1)


def ranges_from(pose, posts=()):
    """To the sides of the floor's open part, and to posts (x, y, radius)."""
    x, y, yaw = pose
    c, s = np.cos(yaw + ANGLES) + 1e-12, np.sin(yaw + ANGLES) + 1e-12
    ranges = np.minimum(np.maximum(-x / c, (5.5 - x) / c), np.maximum(-y / s, (4 - y) / s))
    for px, py, radius in posts:
        along, across = (px - x) * c + (py - y) * s, (py - y) * c - (px - x) * s
        hit = (abs(across) < radius) & (along > 0)
        ranges[hit] = np.minimum(ranges[hit], along[hit] - np.sqrt(radius**2 - across[hit] ** 2))
    return ranges


def sweep(stamp, ranges, frame="", time_increment=0.0):
    return ScanMessage(stamp, frame, ANGLES[0], math.radians(1), time_increment, 0.1, 0.05, 12.0, ranges)


class Rig:
    """`pose` is the truth. Odometry has its origin at `origin`, and `on_tick` runs before each tick."""

    def __init__(self, frame="map", has_map=True, settings=None, transforms=None, **config):
        self.transforms = {} if transforms is None else transforms
        self.pilot = Pilot(
            Config(**config), settings or NavigatorSettings(), lambda *ends: self.transforms.get(ends)
        )
        self.t, self.pose, self.frame, self.log = 1.0, np.array([1.0, 1.0, 0.0]), frame, []
        self.origin, self.twist, self.on_tick = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), lambda: None
        self.base = lambda twist: twist  # what it makes of a command
        if has_map:
            self.pilot.set_map(floor(), "map")

    status = property(lambda self: report(self.pilot).status)
    reason = property(lambda self: report(self.pilot).reason)
    code = property(lambda self: report(self.pilot).code)

    def go(self, *goals, frame="map", client=True, path=None):
        waypoints = [Waypoint(frame, Goal(*goal)) for goal in goals]
        self.pilot.start(mission := Mission(waypoints, (lambda: None) if client else None, path))
        return mission

    def run(self, seconds, odometry=True, until=lambda: False):
        for _ in range(round(seconds * 20)):
            self.t += 0.05
            if odometry:
                at = complex(*(self.pose[:2] - self.origin[:2])) * np.exp(-1j * self.origin[2])
                told = (float(at.real), float(at.imag), float(self.pose[2] - self.origin[2]))
                self.pilot.hear_odometry(Odometry(self.t, self.frame, "", told, self.twist), self.t)
            self.on_tick()
            command = self.pilot.tick(self.t)
            forward, sideways, omega = self.twist = self.base(command or (0.0, 0.0, 0.0))
            step = complex(forward, sideways) * np.exp(1j * (self.pose[2] + 0.025 * omega))
            self.pose += 0.05 * np.array([step.real, step.imag, omega])
            self.log.append((*self.pose[:2], command))
            if until():
                break

    def stands(self):
        """Has it been told nothing but to stand, for half a second."""
        return all(not any(row[2] or ()) for row in self.log[-10:])

    def is_at(self, x, y):
        return self.status == "arrived" and math.dist(self.pose[:2], (x, y)) <= 0.25
