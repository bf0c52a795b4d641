"""Compiling perception's kernels ahead of the first tick."""

import math

import numpy as np

from .._config import Config
from .._geometry.grid import Grid
from .perception import Perception
from .sensors.cloud import Layout, reduce_cloud
from .sensors.scan import Scan


def warm_up() -> None:
    """On a robot in a small room, towards which a post and a wide board come."""
    config = Config(clear_map=True, footprint=((0.1, 0.1), (-0.1, 0.0), (0.1, -0.1)))
    cells = np.zeros((60, 60))
    perception, angles = Perception(config), np.linspace(-1.0, 1.0, 101)
    cells[:, -1] = 100
    perception.set_map(Grid(cells, 0.1))
    for tick in range(8):
        ranges = np.where(angles > 0.3, 2.5 - 0.1 * tick, 3.9) / np.cos(angles)
        ranges[10:24], ranges[:3], ranges[3] = 2.0 - 0.15 * tick, 0.4, math.inf
        scan = Scan((2.0, 3.0, 0.0), -1.0, 0.02, ranges, 8.0, 0.3, time_increment=1e-4)
        perception.receive(0.2 * tick, scan)
        perception.move(0.2 * tick, (2.0, 3.0, 0.0))
        perception.look(1.0)
    layout = Layout(2, 1, 16, 32, {"x": (0, 7), "y": (4, 7), "z": (8, 7)})
    cloud = reduce_cloud(np.ones(8, np.float32).tobytes(), layout, np.eye(4), config, "depth")
    perception.receive(1.4, cloud)
    perception.forget()
