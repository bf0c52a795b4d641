"""A navigator in the world of `open_loop`, whose laser and contacts owe nothing to the simulator."""

import math
from typing import NamedTuple

import numpy as np
from driving import room
from open_loop import DT, REST, Rig, gaps, walls

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._geometry.plane import transform
from harmonic_clbf_ros._navigation.core import Core
from harmonic_clbf_ros._robots.drive import glide


class Ending(NamedTuple):
    """``outcome`` is "touched", or the navigator's status. ``tracked`` counts the ticks with a track."""

    outcome: str
    time: float
    path: np.ndarray
    codes: set
    tracked: int


class Loop(Rig):
    """A base that acts a tick late. Each of ``lasers`` holds options of its own; no laser sees ``above``."""

    def __init__(self, pose, boxes, grid, config=None, lasers=({},), above=(), **options):
        self.config = config or Config(robot_radius=0.2)
        super().__init__(pose, boxes, config=self.config, **{"beams": 360} | options)
        self.lasers, self.above, self.navigator = list(lasers), list(above), Core(self.config)
        self._sent, self._wheels = np.zeros((2, 2))
        self.motors = lambda v, turn: (v, 0.0, turn)  # the true twist, from that of the wheels
        self.solid = None  # the boxes that count as contact, if not those that the laser sees
        if grid is not None:
            self.navigator.set_map(grid)

    def drive(self, goal, seconds=40, each=lambda: None):
        """Until the trip ends. ``each`` is called before every tick. With no goal, the last trip goes on."""
        navigator = self.navigator
        if goal is not None:
            self._goal = goal
            navigator.set_goal(goal)
        ending = self._run(navigator.step, seconds, each, ("arrived", "failed"))
        if ending.outcome == "arrived":
            assert math.dist(self.pose[:2], self._goal[:2]) < self.config.xy_goal_tolerance + 0.15
        return ending

    def steer(self, wish, seconds):
        """Through `guard`."""
        return self._run(lambda t, pose: self.navigator.guard(t, pose, wish), seconds, lambda: None, ())

    def _run(self, tick, seconds, each, ends):
        navigator, began, path, codes, tracked = self.navigator, self.t, [], set(), 0
        most = DT * np.array([self.config.max_linear_accel, self.config.max_angular_accel])
        while self.t - began < seconds and navigator.status not in ends:
            error = np.array(self.error(self.t))
            for laser in self.lasers:
                vars(self).update(laser)
                if round(self.t / DT) % self.every == 0:
                    navigator.observe(*self.scan(error))
            each()
            self._wheels += np.clip(self._sent - self._wheels, -most, most)
            self._sent = tick(self.t, self.pose + error)
            self._twist = self.motors(*self._wheels.tolist())
            self.t, self.pose = self.t + DT, glide(self.pose, *self._twist, DT)
            path.append(self.pose)
            codes.add(navigator.reason.code)
            tracked += len(navigator.view.tracks) > 0
            if self.touches():
                return Ending("touched", self.t - began, np.array(path), codes, tracked)
        return Ending(navigator.status, self.t - began, np.array(path), codes, tracked)

    @property
    def stands(self):
        return self._twist == REST

    def touches(self):
        points, radius = np.array([self.pose[:2]]), self.config.robot_radius
        if corners := self.config.footprint:
            outline = np.linspace(corners, np.roll(corners, 1, axis=0), 40).reshape(-1, 2)
            points, radius = transform(self.pose, outline), 0.0
        return gaps(points, [*(self.solid or self.boxes), *self.above], self.discs(self.t)).min() <= radius


def loop_in_a_room(pose, mapped=(), unmapped=(), size=(8, 6), **options):
    """A loop in a mapped room."""
    return Loop(pose, [*walls(*size), *mapped, *unmapped], room(*size, *mapped), **options)
