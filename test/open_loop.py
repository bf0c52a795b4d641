"""Perception alone, on a robot that moves as it is told, in a world of boxes (x0, x1, y0, y1) and discs."""

import math

import numpy as np
from driving import room

from harmonic_clbf_ros import Config, Scan
from harmonic_clbf_ros._geometry.plane import compose, invert, transform
from harmonic_clbf_ros._perception.perception import Perception
from harmonic_clbf_ros._perception.sensors.cloud import Layout
from harmonic_clbf_ros._robots.drive import glide

DT, REST, AHEAD = 0.05, (0.0, 0.0, 0.0), (0.5, 0.0, 0.0)


def walls(width, height):
    """The boxes of `room`."""
    return [
        (0, width, 0, 0.05),
        (0, width, height - 0.05, height),
        (0, 0.05, 0, height),
        (width - 0.05, width, 0, height),
    ]


def cast(origins, angles, boxes=(), discs=()):
    """Exact ranges; a disc is (x, y, radius)."""
    origins = np.broadcast_to(origins, (len(angles), 2))
    rays = np.column_stack([np.cos(angles), np.sin(angles)]) + 1e-12
    ends = (np.reshape(boxes, (1, -1, 2, 2)) - origins[:, None, :, None]) / rays[:, None, :, None]
    near, far = ends.min(3).max(2), ends.max(3).min(2)
    ranges = np.where((near > 0) & (near <= far), near, np.inf).min(1, initial=np.inf)
    for x, y, radius in discs:
        offsets = (x, y) - origins
        along = (offsets * rays).sum(1)
        half = radius**2 - (offsets**2).sum(1) + along**2
        ranges = np.minimum(ranges, np.where((half > 0) & (along > 0), along - np.sqrt(np.abs(half)), np.inf))
    return ranges


def gaps(points, boxes=(), discs=()):
    """From each point to the nearest surface; negative inside."""
    points, sides = np.reshape(points, (-1, 1, 2)), np.reshape(boxes, (-1, 2, 2))
    out = np.maximum(sides[..., 0] - points, points - sides[..., 1])
    to_boxes = np.linalg.norm(out.clip(0), axis=2) + np.minimum(out.max(2), 0)
    discs = np.reshape(discs, (-1, 3))
    return np.hstack([to_boxes, np.linalg.norm(points - discs[:, :2], axis=2) - discs[:, 2]]).min(1)


class Rig:
    """``discs`` and ``error`` are functions of time, and ``fault`` changes the ranges."""

    def __init__(self, pose, boxes=(), discs=lambda t: (), grid=None, config=None, **options):
        self.pose, self.boxes, self.discs, self.t = pose, list(boxes), discs, 0.0
        self.error, self.fault = lambda t: REST, lambda t, ranges: ranges
        self.beams, self.view, self.mount, self.limits = 720, math.tau, REST, (12.0, 0.1)
        self.noise, self.every, self.sensor, self.swept, self.stamp = 0.01, 2, "", False, "first"
        assert set(options) <= set(vars(self))
        vars(self).update(options)
        self.perception, self.rng = Perception(config or Config(robot_radius=0.2)), np.random.default_rng(0)
        self._twist = REST
        if grid is not None:
            self.perception.set_map(grid)

    def run(self, seconds, twist=REST):
        """Each tick's view. Afterwards ``truths`` holds the true poses at those ticks."""
        views, self.truths = [], []
        for _ in range(round(seconds / DT)):
            self.t, self.pose, self._twist = self.t + DT, glide(self.pose, *twist, DT), twist
            error = np.array(self.error(self.t))
            if self.every and round(self.t / DT) % self.every == 1 % self.every:
                self.perception.receive(*self.scan(error))
            self.perception.expect(twist, (0.0, 0.0))
            self.perception.move(self.t, tuple((self.pose + error).tolist()))
            views.append(self.perception.look(2.5))
            self.truths.append(self.pose)
        return views

    def scan(self, error=REST):
        """The time of a sweep that ends now, and the sweep."""
        step = self.view / self.beams
        beam_time = self.swept * self.every * DT * step / math.tau
        ago = beam_time * np.arange(self.beams)[::-1]
        bases = [glide(self.pose, *self._twist, -one) for one in (ago if self.swept else ago[:1])]
        lasers = np.array([compose(base, self.mount) for base in bases])
        angles = lasers[:, 2] - self.view / 2 + step * np.arange(self.beams)
        ranges = cast(lasers[:, :2], angles, self.boxes, self.discs(self.t))
        ranges += self.rng.normal(0, self.noise, self.beams)
        ranges = self.fault(self.t, np.where(ranges < self.limits[0], ranges, np.inf))
        stamped = 0 if self.stamp == "first" else -1
        pose = compose(tuple(np.add(bases[stamped], error)), self.mount)
        scan = Scan(
            pose, -self.view / 2, step, ranges, *self.limits, time_increment=beam_time, sensor=self.sensor
        )
        return self.t - ago[stamped], scan

    def truly(self, view, points):
        """Where points of the newest view are in truth, by their place relative to the robot."""
        return transform(compose(self.pose, invert(view.pose)), points[:, :2])


def in_a_room(pose, mapped=(), unmapped=(), size=(8, 6), **options):
    """A rig in a mapped room."""
    return Rig(pose, [*walls(*size), *mapped, *unmapped], grid=room(*size, *mapped), **options)


def is_seen(view, points):
    """Which points lie in seen squares."""
    squares, corner, size = view.seen
    columns, rows = np.floor(transform(invert(corner), np.reshape(points, (-1, 2))) / size).astype(int).T
    return squares[rows, columns]


def wandering(shift, turn, seed=0):
    """An error of pose that jumps twice a second."""
    steps = np.random.default_rng(seed).uniform(-1, 1, (200, 3)) * (shift, shift, turn)
    return lambda t: steps[int(2 * t)]


def depth_image(pose, solids, size=(160, 120), height=0.4, pitch=0.0):
    """A depth camera's data, layout and mounting. A solid is (x0, x1, y0, y1, z0, z1); the floor is z = 0."""
    right, down = np.meshgrid(np.linspace(-0.8, 0.8, size[0]), np.linspace(-0.55, 0.55, size[1]))
    optical, mounting = np.stack([right, down, np.ones_like(down)], axis=-1), np.eye(4)
    c, s = math.cos(pitch), math.sin(pitch)
    mounting[:3] = [[0, -s, c, 0.1], [-1, 0, 0, 0], [0, -c, -s, height]]
    rays = optical @ mounting[:3, :3].T + 1e-12
    rays[..., :2] = transform((0, 0, pose[2]), rays[..., :2])
    origin, depth = np.array([*compose(pose, (0.1, 0, 0))[:2], height]), np.full(down.shape, np.inf)
    for solid in [*solids, (-99, 99, -99, 99, -1, 0)]:
        ends = (np.reshape(solid, (3, 2)) - origin[:, None]) / rays[..., None]
        near, far = ends.min(-1).max(-1), ends.max(-1).min(-1)
        depth = np.where((near > 0) & (near <= far), np.minimum(depth, near), depth)
    depth = np.where((depth > 0.2) & (depth < 8), depth, np.nan)
    points = np.concatenate([optical * depth[..., None], optical[..., :1]], axis=-1).astype(np.float32)
    return points, Layout(*size, 16, 16 * size[0], {"x": (0, 7), "y": (4, 7), "z": (8, 7)}), mounting
